import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { advance, STEADY } from '../../src/monitor/standing.js';
import { holds } from '../support/properties.js';
import { peers, Story } from '../support/story.js';

async function allUp(config, ...names) {
  const story = new Story(config);
  await story.pass(6, ...names);
  story.news();
  return story;
}

test('a state changes exactly when the last threshold + 1 checks agree', () => {
  holds(
    fc.array(fc.boolean(), { maxLength: 60, size: 'max' }),
    fc.nat(3),
    fc.nat(3),
    fc.constantFrom('up', 'down', 'unknown'),
    (checks, upThreshold, downThreshold, start) => {
      let [standing, expected] = [STEADY[start], start];
      checks.forEach((isSeen, index) => {
        const needed = (isSeen ? upThreshold : downThreshold) + 1;
        if (index + 1 >= needed && checks.slice(index + 1 - needed, index + 1).every((check) => check === isSeen))
          expected = isSeen ? 'up' : 'down';
        standing = advance(standing, isSeen, { upThreshold, downThreshold });
        assert.equal(standing.settled, expected);
      });
    },
  );
});

test('one contrary check returns to the settled state, which only verbose sends', async () => {
  for (const isVerbose of [false, true]) {
    const story = new Story({ DownThreshold: 3, Peers: peers('a') }, { isVerbose });
    await story.pass(3, 'a');
    story.news();
    await story.pass(4);
    await story.pass(2, 'a');
    assert.deepEqual(story.news(), isVerbose ? ['a is Maybe Down (1 of 3)', 'a is Up'] : []);
  }
});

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

test('a lasting flood marks nobody Down, and is announced once and its end once', async () => {
  const story = await allUp({ Peers: peers('a') }, 'a');
  for (let second = 0; second < 120; second++) await GAPS.drops(story);
  assert.deepEqual(story.news(), ['lastseen cannot judge its peers']);
  assert.equal(story.node.pipeline.cycles.isListening, false);
  await story.pass(10, 'a');
  assert.deepEqual(story.news(), ['lastseen can judge its peers again']);
});

const FAMILY = {
  Peers: peers(
    { Name: 'router', PeerTimeout: '20s' },
    { Name: 'nas', Depends: 'router' },
    { Name: 'vm', Depends: 'nas' },
  ),
};

test('a parent covers children that would time out first, and one that stays silent is reported after it', async () => {
  const story = await allUp(FAMILY, 'router', 'nas', 'vm');
  await story.pass(60);
  assert.deepEqual(story.news(), ['router is Down']);
  assert.match(story.events.at(-1).text, /\(covers 2 dependent monitors\)$/);
  await story.pass(5, 'router');
  assert.deepEqual(story.news(), ['router is Up']);
  await story.pass(12, 'router', 'nas');
  assert.deepEqual(story.news(), ['vm is Down']);
});

test('an absence too short to miss the parent does not fall on the child', async () => {
  const story = await allUp(FAMILY, 'router', 'nas', 'vm');
  await story.pass(15);
  await story.pass(3, 'router');
  await story.pass(10, 'router', 'nas', 'vm');
  assert.deepEqual(story.news(), []);
});

test('a dead child is reported behind a parent that pings slowly or is often missed', async () => {
  for (const [PeerTimeout, every, childTimeout] of [
    ['20s', 10, '4s'],
    ['4s', 5, '30s'],
  ]) {
    const story = await allUp(
      { Peers: peers({ Name: 'router', PeerTimeout }, { Name: 'nas', Depends: 'router', PeerTimeout: childTimeout }) },
      'router',
      'nas',
    );
    for (let round = 0; round < 200; round++) {
      await story.pass(every - 1);
      await story.pass(1, 'router');
      if (round % 2) await story.pass(3, 'router');
    }
    assert.deepEqual(story.news(), ['nas is Down']);
  }
});

test('a parent that never shows up says so, since it hides its children', async () => {
  const story = new Story(FAMILY);
  await story.pass(30, 'nas');
  assert.deepEqual(story.news(), ['router is Down']);
});

test('so does one whose InitialState is down', async () => {
  const story = new Story({
    Peers: peers({ Name: 'router', InitialState: 'down' }, { Name: 'nas', Depends: 'router' }),
  });
  await story.pass(30, 'nas');
  assert.deepEqual(story.news(), ['router is Down']);
});

test('a group whose members are hidden by their parent is not known to be up', async () => {
  const story = await allUp({ ...FAMILY, Groups: [{ Name: 'g', Members: ['nas', 'vm'] }] }, 'router', 'nas', 'vm');
  await story.pass(60);
  assert.deepEqual([story.news(), story.node.monitor('g').isCovered], [['router is Down'], true]);
  await story.pass(6, 'router', 'nas', 'vm');
  assert.deepEqual([story.news(), story.node.monitor('g').isCovered], [['router is Up'], false]);
});

test('HTTP targets on one host keep their own states when they swap places', async () => {
  const Targets = ['good', 'bad'].map((path) => ({ Url: `http://host/${path}`, UpThreshold: 0 }));
  const story = new Story({ Targets });
  story.check('host', true);
  story.reload({ Targets: Targets.toReversed() });
  assert.deepEqual(
    story.node.pipeline.fleet.monitors.map(({ standing }) => standing.settled),
    ['unknown', 'up'],
  );
});

test('Remind repeats an open outage, also across a restart, and never for a peer that was never seen', async () => {
  const story = await allUp({ Peers: peers({ Name: 'a', Remind: '1m' }, { Name: 'never', Remind: '1m' }) }, 'a');
  await story.pass(50);
  story.node.crash();
  story.node.start();
  await story.pass(10);
  assert.deepEqual(story.news(), ['a is Down']);
  await story.pass(70);
  await story.pass(200, 'a');
  assert.deepEqual(story.news(), ['a is still Down', 'a is still Down', 'a is Up']);
  assert.equal(new Set(story.events.slice(1).map(({ incident }) => incident)).size, 1);
});

test('Flapping sends one notice, and then the settled state', async () => {
  const story = await allUp({ Peers: peers({ Name: 'a', Flapping: { Changes: 3, Window: '1m' } }) }, 'a');
  for (let round = 0; round < 10; round++) {
    await story.pass(8);
    await story.pass(4, 'a');
  }
  assert.deepEqual(story.news(), ['a is Down', 'a is Up', 'a is Flapping']);
  await story.pass(70);
  assert.deepEqual(story.news(), ['a is Down']);
  assert.equal(story.events.at(-1).prevState, 'Flapping');
});

test('monitors keep their state when the file is reordered or edited, duplicate names included', async () => {
  const [twinUp, twinDown, moved, renamed] = peers('twin', 'twin', 'moved', 'renamed');
  const edited = [
    { ...renamed, Name: 'new name' },
    { Name: 'added', Network: '10.9.9.9' },
    twinDown,
    { ...moved, Network: '10.8.8.8' },
    twinUp,
  ];
  for (const isRestart of [false, true]) {
    const story = await allUp({ Peers: [twinUp, twinDown, moved, renamed] }, 'twin', 'moved', 'renamed');
    if (isRestart) story.node.stop();
    story.reload({ Peers: edited });
    if (isRestart) story.node.start();
    assert.deepEqual(
      story.node.pipeline.fleet.monitors.map(({ standing }) => standing.settled),
      ['up', 'down', 'down', 'up', 'up'],
    );
    await story.pass(2);
    assert.deepEqual(story.news(), []);
  }
});

test('a reload gives a fresh timeout to a peer whose timeout it shortens, and to no other', async () => {
  const story = await allUp({ Peers: peers({ Name: 'a', PeerTimeout: '1m' }, 'b') }, 'a', 'b');
  await story.pass(4);
  story.reload({ Peers: peers('a', 'b') });
  await story.pass(3);
  assert.deepEqual(story.news(), ['b is Down']);
});
