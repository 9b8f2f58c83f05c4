import assert from 'node:assert/strict';
import { test } from 'node:test';
import { allUp, EDITS, peers, Story } from '../../support/story.js';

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
    assert.deepEqual(story.monitorNews(), ['dead is Down']);
  });
}

test('a Down comes in the cycle after the timeout and threshold, and an Up in the cycle after its own', async () => {
  const story = await allUp({ UpThreshold: 2, DownThreshold: 3, Peers: peers('a') }, 'a');
  await story.pass(14);
  await story.pass(5, 'a');
  assert.deepEqual(story.timedNews(), ['13: a is Down', '23: a is Up']);
});

for (const how of EDITS) {
  test(`a longer timeout by ${how} is no recovery, and a heartbeat after it is`, async () => {
    const story = await allUp({ Peers: peers('a') }, 'a');
    await story.pass(10);
    await story.edit(how, { PeerTimeout: '1h', Peers: peers('a') });
    await story.pass(10);
    await story.restart();
    await story.pass(10);
    assert.deepEqual(story.news(), ['a is Down']);
    await story.pass(1, 'a');
    await story.pass(2);
    assert.deepEqual(story.news(), ['a is Up']);
  });

  test(`a longer timeout by ${how} applies to a silence that is under way`, async () => {
    const story = await allUp({ PeerTimeout: '30s', Peers: peers('a') }, 'a');
    await story.pass(20);
    await story.edit(how, { PeerTimeout: '60s', Peers: peers('a') });
    await story.pass(60);
    assert.deepEqual(story.timedNews(), [`${how === 'reload' ? 67 : 68}: a is Down`]);
  });

  test(`a peer's silence starts afresh with another Network by ${how}, and not with another name`, async () => {
    const story = await allUp({ PeerTimeout: '60s', Peers: peers('moved', 'old') }, 'moved', 'old');
    await story.pass(44);
    await story.edit(how, { PeerTimeout: '60s', Peers: peers({ Name: 'moved', Network: '10.9.9.9' }, 'new') });
    await story.pass(70);
    const late = how === 'reload' ? 0 : 1;
    assert.deepEqual(story.timedNews(), [`${67 + late}: new is Down`, `${111 + late}: moved is Down`]);
  });
}

const PAUSES = {
  stop: (story, seconds) => story.restart(undefined, seconds),
  freeze: ({ node, time }, seconds) => (node.freeze(seconds * 1000), time.advance(seconds * 1000)),
};
for (const [kind, pause] of Object.entries(PAUSES)) {
  // Without a gap the Down would come at 67. The gap begins at 56, and up to 750 ms of a freeze count as listening.
  for (const [seconds, earns, downAt] of [
    [5, 'its own length', kind === 'stop' ? 72 : 71],
    [7, 'a whole timeout from its end', 124],
  ]) {
    test(`with a timeout of 60 s, a ${kind} of ${seconds} s earns ${earns}`, async () => {
      const story = await allUp({ PeerTimeout: '60s', Peers: peers('a') }, 'a');
      await story.pass(50);
      await pause(story, seconds);
      await story.pass(70);
      assert.deepEqual(story.timedNews(), [`${downAt}: a is Down`]);
    });
  }
}

test('three timeouts of silence count however many long gaps there were, and two do not', async () => {
  const story = await allUp({ PeerTimeout: '60s', Peers: peers('a') }, 'a');
  for (let round = 0; round < 4; round++) {
    await story.pass(40);
    await story.restart(undefined, 100);
  }
  await story.pass(60);
  assert.deepEqual(story.timedNews(), [`${6 + 4 * 100 + 3 * 60 + 1}: a is Down`]);
});

test('a short crash gives a whole timeout to a peer that was heard lately, and none to one that was late', async () => {
  const story = await allUp({ PeerTimeout: '60s', Peers: peers('late', 'punctual') }, 'late', 'punctual');
  await story.pass(30, 'punctual');
  await story.pass(20);
  story.node.crash();
  story.node.start();
  await story.pass(70);
  assert.deepEqual(story.timedNews(), ['69: late is Down', '117: punctual is Down']);
});

test('short runs between long stops add up, so that they cannot hide an outage', async () => {
  const story = await allUp({ PeerTimeout: '20s', Peers: peers('a') }, 'a');
  for (let run = 0; run < 16; run++) {
    await story.restart(undefined, 3);
    await story.pass(5);
  }
  assert.deepEqual(story.news(), ['a is Down']);
});

test('a peer that is Maybe Down stays so while the kernel drops packets, and is Down afterwards', async () => {
  const story = await allUp({ DownThreshold: 3, Peers: peers('a') }, 'a');
  await story.pass(5);
  for (let second = 0; second < 2; second++) {
    story.node.drops++;
    await story.pass(1);
  }
  assert.deepEqual([story.news(), story.node.monitor('a').standing.streak < 0], [[], true]);
  await story.pass(10);
  assert.deepEqual(story.news(), ['a is Down']);
});

for (const how of EDITS) {
  test(`a peer's own gap pauses its clock and no other's, also through a ${how}`, async () => {
    const config = { PeerTimeout: '20s', Peers: peers('shed', 'other') };
    const story = await allUp(config, 'shed', 'other');
    const since = story.node.pipeline.timeline.now();
    story.node.ownGap = (index, now) => (index === 0 ? { since, until: now, length: now - since } : undefined);
    await story.pass(100);
    assert.deepEqual(story.news(), ['other is Down']);
    await story.edit(how, config);
    story.node.ownGap = () => undefined;
    await story.pass(18);
    assert.deepEqual(story.news(), []);
    await story.pass(5);
    assert.deepEqual(story.news(), ['shed is Down']);
  });
}

for (const how of EDITS) {
  test(`an outage that was never announced waits for a timeout that a ${how} raises`, async () => {
    const story = await allUp({ Peers: peers('job') }, 'job');
    story.silence({ names: ['job'], for: '20s' });
    await story.pass(10);
    await story.edit(how, { Peers: peers({ Name: 'job', PeerTimeout: '1m' }) });
    await story.pass(45);
    assert.deepEqual(story.news(), []);
    await story.pass(20);
    assert.deepEqual(story.news(), ['job is Down']);
  });
}
