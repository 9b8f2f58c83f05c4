import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Listening } from '../../../src/monitor/listening.js';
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

test('a freeze keeps its start when another gap is noted before it is', () => {
  const listening = new Listening({ now: 0, drops: 0 });
  listening.interrupt(20_000);
  listening.observe({ now: 20_000, drops: 0 }, 500);
  assert.deepEqual(listening.momentAt(20_000).gaps, [{ since: 500, until: 20_000, length: Infinity }]);
});
