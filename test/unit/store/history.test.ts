import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Pruner } from '../../../src/store/history.js';
import { allUp, peers, Story } from '../../support/story.js';
import { START } from '../../support/virtual-time.js';

test('pruning keeps each state, and what is yet to be delivered', async () => {
  const story = new Story({ Peers: peers('a', 'b') });
  story.answer = ({ body }) => ({ status: body.includes('"name":"b"') ? 400 : 200 });
  for (let round = 0; round < 3; round++) await story.pass(3, 'a', 'b').then(() => story.pass(10));
  await story.pass(100);
  const { store, timeline } = story.node.pipeline;
  new Pruner(store).step(
    0,
    () => timeline.before(50_000),
    50_000,
    () => true,
  );
  assert.deepEqual(store.rows('SELECT monitor, count(*) FROM transitions WHERE monitor <= 2 GROUP BY 1'), [
    [1, 1],
    [2, 6],
  ]);
  assert.equal(story.history(50)[0].downSeconds, 50);
});

test('an outage that began before the period keeps its start, whatever reminders followed', async () => {
  const story = await allUp({ Peers: peers({ Name: 'a', Remind: '20s' }) }, 'a');
  await story.pass(100);
  assert.equal(Date.parse(story.history(10)[0].outages[0].start), START + 11_000);
});

test('history shows what a full disk has not taken', async () => {
  const story = await allUp({ Peers: peers('a') }, 'a');
  story.node.isDiskFull = true;
  await story.pass(14);
  await story.pass(5, 'a');
  const [{ outages, upSeconds }] = story.history(100);
  assert.deepEqual([outages.map(({ downSeconds }) => downSeconds), upSeconds], [[11], 12]);
});
