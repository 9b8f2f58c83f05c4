import assert from 'node:assert/strict';
import { test } from 'node:test';
import { allUp, peers } from '../../support/story.js';

const GAPS = {
  'a restart': async ({ node, time }) => [node.crash(), await time.advance(60_000), node.start()],
  'a freeze': async ({ node, time }) => [node.freeze(60_000), await time.advance(60_000)],
  'a suspend': async ({ node, time }) => [node.freeze(60_000, { isSuspend: true }), await time.advance(60_000)],
  drops: async ({ node, time }) => [node.drops++, await time.advance(1000)],
};

test('a lasting flood marks nobody Down, and is announced once and its end once', async () => {
  const story = await allUp({ Peers: peers('a') }, 'a');
  for (let second = 0; second < 120; second++) await GAPS.drops(story);
  assert.deepEqual(story.news(), ['lastseen cannot judge its peers']);
  assert.equal(story.node.pipeline.cycles.isListening, false);
  await story.pass(10, 'a');
  assert.deepEqual(story.news(), ['lastseen can judge its peers again']);
});
