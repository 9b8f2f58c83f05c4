import assert from 'node:assert/strict';
import { test } from 'node:test';
import { allUp, peers } from '../../support/story.js';
import { START } from '../../support/virtual-time.js';

test('a step of the wall clock changes no decision', async () => {
  const timesWith = async (step) => {
    const story = await allUp({ Peers: peers('live', { Name: 'dead', Remind: '20s' }) }, 'live', 'dead');
    for (let round = 0; round < 10; round++) {
      story.node.wallStep += step;
      await story.pass(3, 'live');
    }
    return story.requests.map(({ at }) => at);
  };
  const steady = await timesWith(0);
  assert.equal(steady.length, 4);
  assert.deepEqual([await timesWith(86_400_000), await timesWith(-86_400_000)], [steady, steady]);
});

const DAY = 86_400_000;

/** Each outage of the only monitor: its start and end in seconds from `origin`, and the time that it was seen Down. */
function outages(story, origin = START) {
  const second = (date) => date && (Date.parse(date) - origin) / 1000;
  return story.history(3600)[0].outages.map(({ start, end, downSeconds }) => [second(start), second(end), downSeconds]);
}

/** Takes 20 s. "a" is Down from the 5th to the 12th. */
async function outage(story) {
  await story.pass(10);
  await story.pass(10, 'a');
}

for (const [direction, step] of [
  ['forward', 30 * DAY],
  ['back', -30 * DAY],
]) {
  test(`a step ${direction} corrects the dates of this boot's history, and changes no length`, async () => {
    const story = await allUp({ Peers: peers('a') }, 'a');
    await outage(story);
    await story.pass(8);
    story.node.wallStep = step;
    await story.pass(2);
    await story.pass(10, 'a');
    assert.deepEqual(outages(story, START + step), [
      [11, 18, 7],
      [31, 38, 7],
    ]);
    assert.equal(story.events.at(-1).downSeconds, 7);
  });

  test(`so does a step ${direction} while lastseen is stopped`, async () => {
    const story = await allUp({ Peers: peers('a') }, 'a');
    await outage(story);
    story.node.stop();
    story.node.wallStep = step;
    story.node.start();
    await story.pass(10, 'a');
    assert.deepEqual(outages(story, START + step), [[11, 18, 7]]);
  });

  test(`a clock that is set ${direction} at a reboot, and corrected later, leaves every outage its true date`, async () => {
    const story = await allUp({ Peers: peers('a') }, 'a');
    await outage(story);
    await story.reboot(100, step);
    await story.pass(4, 'a');
    await outage(story);
    story.node.wallStep = 0;
    await story.pass(10, 'a');
    assert.deepEqual(outages(story), [
      [11, 18, 7],
      [135, 142, 7],
    ]);
  });
}

test('an outage across a reboot keeps its dates, and the time switched off is not counted as Down', async () => {
  const story = await allUp({ Peers: peers('a') }, 'a');
  await story.pass(10);
  await story.reboot(100);
  await outage(story);
  assert.deepEqual(outages(story), [[11, 128, 17]]);
  assert.deepEqual([story.news(), story.events.at(-1).downSeconds], [['a is Down', 'a is Up'], 117]);
});

test('a clock that stays behind after a reboot keeps the outages in order', async () => {
  const story = await allUp({ Peers: peers('a') }, 'a');
  await outage(story);
  await story.reboot(0, -30 * DAY);
  await story.pass(4, 'a');
  await outage(story);
  assert.deepEqual(outages(story, START - 30 * DAY), [
    [11, 18, 7],
    [35, 42, 7],
  ]);
});

test('a clock that is years ahead after a reboot erases no history, and running past HistoryRetention does', async () => {
  const story = await allUp({ HistoryRetention: '5m', Peers: peers('a') }, 'a');
  await outage(story);
  await story.reboot(0, 3650 * DAY);
  await story.pass(10, 'a');
  story.node.wallStep = 0;
  await story.pass(10, 'a');
  assert.deepEqual(outages(story), [[11, 18, 7]]);
  await story.pass(700, 'a');
  assert.deepEqual([outages(story), story.node.disk.rows('SELECT state FROM transitions')], [[], [['up']]]);
});

test("a step of the wall clock does not lengthen a removed monitor's outage", async () => {
  const story = await allUp({ Peers: peers('b', 'a') }, 'a');
  await story.pass(10);
  story.node.wallStep += 3 * 3600_000;
  story.reload({ Peers: peers('b') });
  await story.pass(1);
  assert.deepEqual([story.events.at(-1).reason, story.events.at(-1).downSeconds], ['removed', 5]);
});

test('a silence that ran out while the machine was off ends once a stale clock is corrected', async () => {
  const story = await allUp({ Peers: peers('a') }, 'a');
  story.silence({ names: ['a'], for: '2h' });
  await story.pass(1, 'a');
  await story.reboot(36_000, -36_000_000);
  await story.pass(10);
  assert.deepEqual(story.news(), []);
  story.node.wallStep = 0;
  await story.pass(2);
  assert.deepEqual(story.news(), ['a is Down']);
});

test('a step of the wall clock ends no silence of this boot', async () => {
  const story = await allUp({ Peers: peers('a') }, 'a');
  story.silence({ names: ['a'], for: '2h' });
  story.node.wallStep += 36_000_000;
  await story.pass(20);
  assert.deepEqual(story.news(), []);
});
