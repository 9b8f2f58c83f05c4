import assert from 'node:assert/strict';
import { test } from 'node:test';
import { allUp, peers } from '../../support/story.js';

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
