import assert from 'node:assert/strict';
import { test } from 'node:test';
import { allUp, peers, Story } from '../../support/story.js';

test('each peer has its own timeout, and a recovery says how long it was down', async () => {
  const story = await allUp(
    { Peers: peers('quick', { Name: 'slow', PeerTimeout: '20s', Tags: ['x'] }) },
    'quick',
    'slow',
  );
  await story.pass(19);
  assert.deepEqual(story.news(), ['quick is Down']);
  await story.pass(11);
  await story.pass(3, 'slow');
  assert.deepEqual(story.news(), ['slow is Down', 'slow is Up']);
  const { downSeconds, tags, kind, source } = story.events.at(-1);
  assert.deepEqual(
    { downSeconds, tags, kind, source },
    { downSeconds: 11, tags: ['x'], kind: 'peer', source: '127.1.0.5' },
  );
});

test('a peer that never shows up is silent, unless its InitialState is up', async () => {
  const story = new Story({
    Peers: peers('shy', { Name: 'expected', InitialState: 'up' }, { Name: 'present', InitialState: 'up' }),
  });
  await story.pass(4, 'present');
  assert.deepEqual(story.news(), []);
  await story.pass(3, 'present');
  assert.deepEqual(story.news(), ['expected is Down']);
  assert.equal(story.events[0].lastSeen, '0001-01-01T00:00:00Z');
});

const GAPS = {
  'a restart': async ({ node, time }) => [node.crash(), await time.advance(60_000), node.start()],
  'a freeze': async ({ node, time }) => [node.freeze(60_000), await time.advance(60_000)],
  'a suspend': async ({ node, time }) => [node.freeze(60_000, { isSuspend: true }), await time.advance(60_000)],
  drops: async ({ node, time }) => [node.drops++, await time.advance(1000)],
};
for (const [gap, interrupt] of Object.entries(GAPS)) {
  test(`after ${gap}, a peer has one fresh timeout and no more`, async () => {
    const story = await allUp({ Peers: peers('live', 'dead') }, 'live', 'dead');
    await story.pass(2);
    await interrupt(story);
    await story.pass(3);
    await story.pass(1, 'live');
    assert.deepEqual(story.news(), []);
    await story.pass(4, 'live');
    assert.deepEqual(story.news(), ['dead is Down']);
  });

  test(`${gap} every three seconds cannot hide an outage`, async () => {
    const story = await allUp({ Peers: peers('live', 'dead') }, 'live', 'dead');
    for (let round = 0; round < 8; round++) {
      await interrupt(story);
      await story.pass(3, 'live');
    }
    assert.deepEqual(story.news(), ['dead is Down']);
  });
}
