import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Pruner } from '../../../src/store/history.js';
import { peers, Story } from '../../support/story.js';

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
  assert.deepEqual(store.rows('SELECT monitor, count(*) FROM transitions GROUP BY 1'), [
    [1, 1],
    [2, 6],
  ]);
  assert.equal(story.history(50)[0].downSeconds, 50);
});
