import assert from 'node:assert/strict';
import { test } from 'node:test';
import { windowEnd } from '../../src/monitor/maintenance.js';
import { Pruner } from '../../src/store/history.js';
import { historyView } from '../../src/web/views/history.js';
import { addSilence } from '../../src/web/views/silences.js';
import { load } from '../support/config.js';
import { peers, Story } from '../support/story.js';

const sceneOf = (story) => ({ pipeline: story.node.pipeline, probed: () => undefined });
const historyOf = (story, seconds) => historyView(sceneOf(story), { offset: 0, limit: 10 }, seconds * 1000, 4).monitors;

test('a silence survives a restart, and at its end only what still differs is sent', async () => {
  const story = new Story({ Peers: peers({ Name: 'dead', Tags: 'site' }, { Name: 'blip', Tags: 'site' }, 'other') });
  await story.pass(3, 'dead', 'blip', 'other');
  story.news();
  addSilence(sceneOf(story), { tags: ['site'], for: '1m' });
  await story.pass(20);
  story.node.crash();
  story.node.start();
  await story.pass(39, 'blip');
  assert.deepEqual(story.news(), ['other is Down']);
  await story.pass(3, 'blip');
  assert.deepEqual(story.news(), ['dead is Down']);
  assert.match(story.events.at(-1).text, /was previously Up and is now Down \(this happened at/);
  assert.equal(historyOf(story, 100)[1].outageCount, 1);
});

test('a maintenance window holds back what it selects', async () => {
  const story = new Story({
    Maintenance: [{ Monitors: 'a', Start: '12:00', End: '12:01', TimeZone: 'UTC' }],
    Peers: peers('a', 'b'),
  });
  await story.pass(59, 'a', 'b');
  assert.deepEqual(story.news(), ['b is Up']);
  await story.pass(2, 'a', 'b');
  assert.deepEqual(story.news(), ['a is Up']);
});

test('a new peer that comes and goes inside a silence is reported at its end', async () => {
  const story = new Story({ Peers: peers('a') });
  addSilence(sceneOf(story), { names: ['a'], for: '20s' });
  await story.pass(3, 'a');
  await story.pass(30);
  assert.deepEqual(story.news(), ['a is Down']);
});

/** The UTC times at which the window opens and closes in the two days from `day`. */
function edges(window, day) {
  const [parsed] = load({ Maintenance: [{ TimeZone: 'Europe/Berlin', ...window }], Peers: peers('a') }).config
    .maintenance;
  const isOpen = (wall) => windowEnd(parsed, wall) !== undefined;
  const times = Array.from({ length: 192 }, (_, quarter) => Date.parse(day) + quarter * 900_000);
  return times
    .filter((wall) => isOpen(wall) !== isOpen(wall - 1))
    .map((wall) => new Date(wall).toISOString().slice(8, 16))
    .join(' ');
}

test('windows are right across midnight and daylight saving changes', () => {
  assert.equal(edges({ Days: 'Sat', Start: '22:00', End: '06:00' }, '2026-03-21'), '21T21:00 22T05:00');
  assert.equal(edges({ Days: 'Sat', Start: '22:00', End: '06:00' }, '2026-03-28'), '28T21:00 29T04:00');
  assert.equal(edges({ Days: 'Fri-Sat', Start: '22:00', End: '06:00' }, '2026-10-24'), '24T04:00 24T20:00 25T05:00');
  assert.equal(edges({ Days: 'Sun', Start: '02:00', End: '03:00' }, '2026-03-28'), '29T01:00 29T02:00');
  assert.equal(edges({ Days: 'Sun', Start: '02:15', End: '02:45' }, '2026-10-24'), '25T00:15 25T01:45');
  assert.equal(
    edges({ Days: 'sunday', Start: '00:00', End: '24:00', TimeZone: 'Asia/Kathmandu' }, '2026-03-28'),
    '28T18:15 29T18:15',
  );
});

test('time in which lastseen was not listening is unknown, never up or down', async () => {
  const story = new Story({ Peers: peers('a', 'never') });
  await story.pass(95, 'a');
  await story.pass(55);
  story.node.stop();
  await story.pass(100);
  story.node.start();
  await story.pass(48);
  await story.pass(102, 'a');
  const [a, never] = historyOf(story, 400);
  assert.deepEqual(
    [a.upSeconds, a.downSeconds, a.unknownSeconds, a.outages.map(({ downSeconds }) => downSeconds)],
    [198, 100, 102, [100]],
  );
  assert.deepEqual(a.timeline, [
    [0.98, 0],
    [0, 0.5],
    [0, 0.5],
    [1, 0],
  ]);
  assert.deepEqual([never.availabilityPercent, never.unknownSeconds], [null, 400]);
});

test('pruning keeps each state, and what is yet to be delivered', async () => {
  const story = new Story({ Peers: peers('a', 'b') });
  story.answer = ({ body }) => ({ status: body.includes('"name":"b"') ? 400 : 200 });
  for (let round = 0; round < 3; round++) await story.pass(3, 'a', 'b').then(() => story.pass(10));
  await story.pass(100);
  const { store, clock } = story.node.pipeline;
  new Pruner(store).step(0, clock.wall(), 50_000, () => true);
  assert.deepEqual(store.rows('SELECT monitor, count(*) FROM transitions GROUP BY 1'), [
    [1, 1],
    [2, 6],
  ]);
  assert.equal(historyOf(story, 50)[0].downSeconds, 50);
});
