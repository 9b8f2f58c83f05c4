import assert from 'node:assert/strict';
import { test } from 'node:test';
import { allUp, peers, Story } from '../../support/story.js';

const failing =
  (status, ...hosts) =>
  ({ url }) => ({ status: hosts.includes(new URL(url).host) ? status : 200 });
const ownStates = (story, host) =>
  story
    .at(host)
    .filter(({ kind }) => kind === 'daemon')
    .map(({ newState }) => newState);
const canDeliver = (story) => story.node.pipeline.health.canDeliver;

for (const status of [0, 503, 410, 400]) {
  test(`a receiver that answers ${status} is reported through another, and never to itself`, async () => {
    const story = await allUp({ Webhook: ['http://dead/hidden', 'http://live/'], Peers: peers('a') }, 'a');
    story.answer = failing(status, 'dead');
    await story.pass(6);
    assert.deepEqual([story.problems, ownStates(story, 'live')], [['delivery'], []]);
    await story.pass(40);
    assert.deepEqual([ownStates(story, 'live'), canDeliver(story)], [['Cannot Deliver'], true]);
    assert.match(story.at('live').at(-1).detail, /webhook 1 \(json\)/);
    assert.doesNotMatch(JSON.stringify(story.at('live')), /hidden/);
    story.answer = failing();
    await story.pass(200);
    assert.deepEqual(
      [ownStates(story, 'live'), ownStates(story, 'dead'), story.problems],
      [['Cannot Deliver', 'Delivering'], [], []],
    );
  });
}

test("when the top-level webhook fails, a monitor's own takes lastseen's notices, and only then", async () => {
  const story = await allUp(
    { Webhook: 'http://top/', Peers: peers('a', { Name: 'b', Webhook: 'http://own/' }) },
    'a',
    'b',
  );
  story.node.problems = [{ kind: 'names', cause: '', remedy: '' }];
  await story.pass(40, 'a', 'b');
  assert.deepEqual([ownStates(story, 'top'), ownStates(story, 'own')], [['Cannot Resolve'], []]);
  story.answer = failing(503, 'top');
  await story.pass(40, 'b');
  await story.restart();
  await story.pass(40, 'b');
  assert.deepEqual([ownStates(story, 'own'), canDeliver(story)], [['Cannot Resolve', 'Cannot Deliver'], false]);
  story.node.problems = [];
  story.answer = failing();
  await story.pass(100, 'b');
  assert.deepEqual([ownStates(story, 'own').slice(2).sort(), canDeliver(story)], [['Delivering', 'Resolving'], true]);
});

test('receivers that fail together hear nothing of each other afterwards', async () => {
  const story = await allUp({ Webhook: ['http://one/', 'http://two/'], Peers: peers('a') }, 'a');
  story.answer = failing(0, 'one', 'two');
  await story.pass(14);
  assert.equal(canDeliver(story), true);
  await story.pass(100);
  assert.equal(canDeliver(story), false);
  story.answer = failing();
  await story.pass(100);
  assert.deepEqual([ownStates(story, 'one'), ownStates(story, 'two'), canDeliver(story)], [[], [], true]);
});

test('one event that is always refused is a problem, but a receiver that takes others still delivers', async () => {
  const story = new Story({ Peers: peers('poison', 'b') });
  story.answer = ({ body }) => ({ status: body.includes('poison') ? 400 : 200 });
  await story.pass(1000, 'poison', 'b');
  assert.deepEqual([story.problems, canDeliver(story)], [['delivery'], true]);
});

test('a full disk is announced from memory, and so is its end', async () => {
  const story = await allUp({ Peers: peers('a') }, 'a');
  story.node.isDiskFull = true;
  await story.pass(100, 'a');
  assert.deepEqual([story.news(), story.problems], [["lastseen's store cannot be written"], ['store']]);
  story.node.isDiskFull = false;
  await story.pass(15, 'a');
  assert.deepEqual([story.news(), story.problems], [["lastseen's store can be written again"], []]);
});

test('peers that have never been heard are listed, without a notice', async () => {
  const story = await allUp({ Peers: peers('a', ...'bcdefgh') }, 'a');
  await story.pass(100, 'a');
  assert.deepEqual(
    [story.news(), story.node.pipeline.health.problems[0].cause],
    [[], '7 peers have never been heard: b, c, d, e, f and 2 more.'],
  );
  await story.pass(1, ...'abcdefgh');
  assert.deepEqual(story.problems, []);
});

/** The start that follows a corrupt store. */
function afterCorruption(config) {
  const story = new Story(config);
  story.node.crash();
  story.node.setAside = { path: '/old', damage: 'malformed' };
  story.node.files.add('/old');
  story.node.start();
  return story;
}

test('after a corrupt store, a silent peer is reported at its time, even across a restart, and one added later is not', async () => {
  const story = afterCorruption({ PeerTimeout: '20s', Peers: peers('live', 'dead') });
  await story.pass(5, 'live');
  await story.restart({ PeerTimeout: '20s', Peers: peers('live', 'dead', 'new') });
  await story.pass(60, 'live');
  assert.deepEqual(story.timedNews(), [
    "0: lastseen's earlier store was corrupt, and has been set aside",
    '2: live is Up',
    '21: dead is Down',
  ]);
});

for (const [how, end] of [
  ['its file is moved', (story) => story.node.files.clear()],
  ['a day has passed', (story) => story.restart(undefined, 86_400)],
]) {
  test(`a store that was set aside is a problem until ${how}`, async () => {
    const story = afterCorruption({ Peers: peers('a') });
    await story.pass(100, 'a');
    assert.deepEqual([story.problems, story.news().length], [['set-aside'], 2]);
    await end(story);
    await story.pass(31, 'a');
    assert.deepEqual([story.problems, story.news()], [[], ["lastseen's earlier store needs no more attention"]]);
  });
}

test('a parent that cannot be checked counts with all that depend on it', async () => {
  const children = ['a', 'b'].map((Name) => ({ Name, Depends: 'uplink' }));
  const story = new Story({
    Peers: peers('router', 'lone', 'other', ...children),
    Groups: [{ Name: 'uplink', Members: ['router'] }],
  });
  const { health } = story.node.pipeline;
  for (const [index, canJudge, cause] of [
    [1, true, 'Stuck.'],
    [0, false, 'Stuck. So 3 dependent monitors are not judged either.'],
  ]) {
    story.node.problems = [{ kind: 'probes', cause: 'Stuck.', remedy: 'Mend it.', unjudged: [index] }];
    await story.pass(2);
    assert.deepEqual([health.canJudge, health.problems[0].cause], [canJudge, cause]);
  }
});

test('a Discord webhook that is left alone is reported through a receiver that has failed once too', async () => {
  const story = await allUp(
    { Webhook: ['http://json/', { Url: 'http://discord/', Format: 'discord' }], Peers: peers('a') },
    'a',
  );
  let failures = 1;
  story.answer = ({ url }) => ({ status: url.includes('discord') ? 404 : failures-- > 0 ? 503 : 200 });
  await story.pass(60);
  assert.deepEqual(
    story.at('json').map(({ newState }) => newState),
    ['Up', 'Down', 'Cannot Deliver'],
  );
});
