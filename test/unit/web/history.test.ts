import assert from 'node:assert/strict';
import { test } from 'node:test';
import { peers, Story } from '../../support/story.js';

test('time in which lastseen was not listening is unknown, never up or down', async () => {
  const story = new Story({ Peers: peers('a', 'never') });
  await story.pass(95, 'a');
  await story.pass(55);
  story.node.stop();
  await story.pass(100);
  story.node.start();
  await story.pass(48);
  await story.pass(102, 'a');
  const [a, never] = story.history(400);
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
