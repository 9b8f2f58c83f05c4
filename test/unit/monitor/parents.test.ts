import assert from 'node:assert/strict';
import { test } from 'node:test';
import { allUp, EDITS, peers, Story, targets } from '../../support/story.js';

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

const pair = (router) => peers({ Name: 'router', ...router }, { Name: 'nas', Depends: 'router' });

/** The router pings once in every so many seconds. */
async function pingEvery(story, seconds, rounds) {
  for (let round = 0; round < rounds; round++) {
    await story.pass(seconds - 1);
    await story.pass(1, 'router');
  }
}

test('behind a punctual parent, a dead child is reported within three cycles of its own time', async () => {
  const story = await allUp({ Peers: pair() }, 'router', 'nas');
  await story.pass(20, 'router');
  assert.deepEqual(story.timedNews(), ['12: nas is Down']);
});

test('a parent that is late for every ping, but never Down, does not hide a dead child', async () => {
  const story = await allUp({ Peers: pair({ DownThreshold: 8 }) }, 'router', 'nas');
  await pingEvery(story, 6, 10);
  assert.deepEqual(story.timedNews(), ['19: nas is Down']);
});

test('nor does it bring down a child that is only as late as itself', async () => {
  const story = await allUp({ Peers: pair({ DownThreshold: 8 }) }, 'router', 'nas');
  for (let round = 0; round < 20; round++) {
    await story.pass(7);
    await story.pass(1, 'router');
    await story.pass(1, 'router', 'nas');
  }
  assert.deepEqual(story.news(), []);
});

test('a parent that keeps going Down hides a dead child for three timeouts of its own uptime at most', async () => {
  // Each round vouches for 2.5 s. Three timeouts and the parent's longest absence make 13 s, which takes a sixth round.
  for (const [others, expected] of [
    [[], ['95: nas is Down']],
    [['nas'], []],
  ]) {
    const story = await allUp({ Peers: pair({ Webhook: [] }) }, 'router', 'nas');
    for (let round = 0; round < 8; round++) {
      await story.pass(10);
      await story.pass(5, 'router', ...others);
    }
    assert.deepEqual(story.timedNews(), expected);
  }
});

test('a child needs all of its parents', async () => {
  for (const [pinging, expected] of [
    [['left', 'right'], ['nas is Down']],
    [['left'], ['right is Down']],
  ]) {
    const Peers = peers('left', 'right', { Name: 'nas', Depends: ['left', 'right'] });
    const story = await allUp({ Peers }, 'left', 'right', 'nas');
    await story.pass(60, ...pinging);
    assert.deepEqual(story.news(), expected);
  }
});

test('a parent that is only assumed Up vouches for nobody, and one that is heard does', async () => {
  const story = new Story({ Peers: pair({ InitialState: 'up', PeerTimeout: '1h' }) });
  await story.pass(3, 'nas');
  await story.pass(60);
  await story.pass(20, 'router');
  assert.deepEqual(story.timedNews(), ['2: nas is Up', '69: nas is Down']);
});

for (const how of EDITS) {
  test(`a peer that a ${how} frees from a dead parent gets a timeout of its own`, async () => {
    for (const [pinging, expected] of [
      [[], ['nas is Down']],
      [['nas'], []],
    ]) {
      const story = await allUp({ Peers: pair() }, 'router', 'nas');
      await story.pass(30);
      assert.deepEqual(story.news(), ['router is Down']);
      await story.edit(how, { Peers: peers('router', 'nas') });
      await story.pass(3);
      assert.deepEqual(story.news(), []);
      await story.pass(3, ...pinging);
      assert.deepEqual(story.news(), expected);
    }
  });

  test(`a target's failure counts once a ${how} has freed it from a dead parent, and not before`, async () => {
    const story = new Story({ Targets: targets('gateway', { Name: 'site', Depends: 'gateway' }) });
    story.check('gateway', true);
    story.check('site', true);
    await story.pass(2);
    story.check('gateway', false);
    await story.pass(2);
    story.check('site', false);
    await story.pass(2);
    assert.deepEqual(story.news().sort(), ['gateway is Down', 'gateway is Up', 'site is Up']);
    await story.edit(how, { Targets: targets('gateway', 'site') });
    await story.pass(2);
    await story.restart();
    await story.pass(2);
    assert.deepEqual([story.news(), story.node.monitor('site').isCovered], [[], false]);
    story.check('site', false);
    await story.pass(1);
    assert.deepEqual(story.news(), ['site is Down']);
  });
}

test('a parent that a reload names is not blamed for the time before', async () => {
  const family = (Depends) => ({
    Peers: peers({ Name: 'router', PeerTimeout: '1h' }, { Name: 'nas', PeerTimeout: '10s', Depends }),
  });
  const story = await allUp(family([]), 'router', 'nas');
  await story.pass(600, 'router', 'nas');
  await story.pass(5, 'router');
  story.reload(family('router'));
  await story.pass(10, 'router');
  assert.deepEqual(story.news(), ['nas is Down']);
});

test("a child that gains a second parent keeps the first one's absence", async () => {
  const family = (Depends) => ({
    Peers: peers({ Name: 'router', PeerTimeout: '1m' }, 'ups', { Name: 'nas', Depends }),
  });
  const story = await allUp(family('router'), 'router', 'ups', 'nas');
  await story.pass(20, 'ups');
  story.reload(family(['router', 'ups']));
  await story.pass(3, 'router', 'ups');
  await story.pass(10, 'router', 'ups', 'nas');
  assert.deepEqual(story.news(), []);
});
