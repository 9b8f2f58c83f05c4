import assert from 'node:assert/strict';
import { test } from 'node:test';
import { changesSince } from '../../../../src/store/history.js';
import { ClusterStory } from '../../../support/cluster-story.js';
import { peers } from '../../../support/story.js';

const FILE = {
  Peers: peers('a', 'b'),
  Targets: [{ Name: 'web', Destination: '10.1.0.1', Period: '1s' }],
  Groups: [{ Name: 'site', Members: ['a', 'web'] }],
};
const NAMES = ['a', 'web', 'site'];

/** The last node is at another site than the judge and the database, whose uplink fails for that many seconds. */
function cutUplink(story, seconds, isCut = () => true) {
  const until = story.time.now + seconds * 1000;
  const isFar = (index) => index === story.nodes.length - 1;
  story.cutUntil = (index, url) => (!isFar(index) && isCut(url) ? until : 0);
  story.hasDatabase = (index) => !isFar(index) || story.time.now >= until + 1500;
  story.reachesTargets = (index) => isFar(index) || story.time.now >= until;
}

async function startWith(...files) {
  const story = new ClusterStory(...files);
  story.hasDatabase = (index) => index === 0;
  await story.pass(3, ...files.map(() => [0, 1]));
  story.hasDatabase = () => true;
  await story.pass(15, ...files.map(() => [0, 1]));
  return story;
}

function history({ judging: { store, fleet } }, name) {
  const { id } = fleet.monitors.find(({ spec }) => spec.name === name);
  const states = changesSince(store, id, 0).map(([, state]) => state);
  return states.filter((state, index) => state !== states[index - 1]);
}

for (const [nodes, seconds] of [
  [2, 13],
  [2, 25],
  [2, 200],
  [3, 50],
]) {
  test(`the judge's site, of ${nodes} nodes in all, raises no false Down after ${seconds} s without its uplink`, async () => {
    const story = await startWith(...Array(nodes).fill(FILE));
    cutUplink(story, seconds);
    await story.pass(seconds, ...Array(nodes - 1).fill([]), [0, 1]);
    await story.pass(90, ...Array(nodes).fill([0, 1]));
    for (const name of NAMES) {
      assert.deepEqual(story.states(name), ['Up'], name);
      assert.deepEqual(story.states(`n${nodes - 1}`), []);
      for (const node of story.nodes) assert.ok(!history(node, name).includes('down'), name);
    }

    await story.pass(15, ...Array(nodes).fill([1]));
    assert.deepEqual(story.states('a'), ['Up', 'Down']);
  });
}

test("the other node gets its time to return though the receiver's front page answers 503", async () => {
  const story = await startWith(FILE, FILE);
  story.headAnswer = { status: 503, headers: {}, body: '' };
  cutUplink(story, 25);
  await story.pass(25, [], [0, 1]);
  await story.pass(90, [0, 1], [0, 1]);
  assert.deepEqual([story.states('a'), story.states('n1')], [['Up'], []]);
});

test('a peer that only the cut-off judge was hearing is still reported', async () => {
  const story = await startWith(FILE, FILE);
  await story.pass(15, [0, 1], [0]);
  cutUplink(story, 25);
  await story.pass(25, [], [0]);
  await story.pass(60, [0, 1], [0]);
  assert.deepEqual([story.states('a'), story.states('b')], [['Up'], ['Up', 'Down', 'Up']]);
});

test('an outage that the other node slept through is still reported', async () => {
  const story = await startWith(FILE, FILE);
  cutUplink(story, 60);
  await story.pass(8, [0, 1], [0, 1]);
  story.nodes[1].freeze(25_000, false);
  await story.pass(24, [0]);
  await story.pass(110, [0, 1], [0, 1]);
  assert.deepEqual(story.states('b'), ['Up', 'Down', 'Up']);
});

test('a receiver at the cut-off site has the false Down ended, and one beyond never hears of it', async () => {
  const Webhook = ['http://near.invalid/', { Url: 'http://far.invalid/', Format: 'pagerduty', RoutingKey: 'key' }];
  const story = await startWith({ ...FILE, Webhook }, { ...FILE, Webhook });
  cutUplink(story, 25, (url) => url.includes('far'));
  await story.pass(28, [], [0, 1]);
  await story.pass(30, [0, 1], [0, 1]);
  assert.deepEqual(story.states('a'), ['Up', 'Down', 'Up']);
  const [down, up] = story.accepted.filter(({ name, incident }) => name === 'a' && incident);
  assert.equal(up.incident, down.incident);
  assert.equal(history(story.nodes[0], 'a').filter((state) => state === 'down').length, 1);
  assert.ok(!story.accepted.some(({ payload }) => payload?.source === 'a'));
});

test('a Down that got no answer may have arrived, so it is sent again and ended', async () => {
  const story = await startWith(FILE, FILE);
  story.headAnswer = { status: 404, headers: {}, body: '' };
  story.hasDatabase = (index) => index === 0;
  await story.pass(13, [0, 1], [0, 1]);
  story.status = 0;
  await story.pass(20, [], [0, 1]);
  story.hasDatabase = () => true;
  await story.pass(10, [0, 1], [0, 1]);
  story.status = 200;
  await story.pass(70, [0, 1], [0, 1]);
  assert.deepEqual([story.states('a'), story.states('b')].map(String).sort(), ['Up', 'Up,Down,Up']);
});

const outagesIn = (story, name) => history(story.nodes[0], name).filter((state) => state === 'down').length;

for (const [trouble, strike] of Object.entries({
  pause: (node) => node.freeze(3000, false),
  restart: (node) => node.stop().then(() => node.start()),
})) {
  test(`a ${trouble} of the other node later in the cut lets no false Down out`, async () => {
    const story = await startWith(FILE, FILE);
    cutUplink(story, 60);
    await story.pass(30, [], [0, 1]);
    void strike(story.nodes[1]);
    await story.pass(30, [], [0, 1]);
    await story.pass(90, [0, 1], [0, 1]);
    assert.deepEqual(
      NAMES.map((name) => story.states(name)),
      Array(3).fill(['Up']),
    );
  });
}

test("real outages during the cut are the other node's, and are sent once", async () => {
  const story = await startWith(FILE, FILE);
  cutUplink(story, 90);
  await story.pass(30, [], [0, 1]);
  for (let outages = 2; outages > 0; outages--) {
    await story.pass(15, [], [0]);
    await story.pass(15, [], [0, 1]);
  }
  await story.pass(90, [0, 1], [0, 1]);
  const events = story.accepted.filter(({ name }) => name === 'b').map(({ newState }) => newState);
  assert.deepEqual([events, outagesIn(story, 'b')], [['Up', 'Down', 'Up', 'Down', 'Up'], 2]);
});

test('a silence that is ordered on the other node during the cut holds', async () => {
  const story = await startWith(FILE, FILE);
  cutUplink(story, 60);
  await story.pass(30, [], [0, 1]);
  story.nodes[1].silence(['b'], [], 3_600_000);
  await story.pass(30, [], [0]);
  await story.pass(90, [0], [0]);
  assert.deepEqual([story.states('b'), outagesIn(story, 'b')], [['Up'], 1]);
});

test('an outage at a branch that is cut off is reported, although the judge hears the peer again afterwards', async () => {
  const file = { Peers: peers('router', { Name: 'nas', Depends: 'router' }) };
  const story = await startWith(file, file);
  const until = story.time.now + 70_000;
  story.cutUntil = (index) => (index === 1 ? until : 0);
  story.hasDatabase = (index) => index === 0 || story.time.now >= until;
  await story.pass(20, [], [0, 1]);
  await story.pass(30, [], [0]);
  await story.pass(20, [], [0, 1]);
  await story.pass(90, [0, 1], [0, 1]);
  assert.deepEqual([story.states('nas'), outagesIn(story, 'nas')], [['Up', 'Down', 'Up'], 1]);
  assert.deepEqual([history(story.nodes[0], 'nas').at(-1), outagesIn(story, 'router')], ['up', 1]);
});

test('a true Down stands when the other node returns before it has checked again', async () => {
  const file = { Targets: [{ Name: 'web', Destination: '10.1.0.1', Period: '60s', DownThreshold: 0, UpThreshold: 0 }] };
  const story = new ClusterStory(file, file);
  await story.pass(30);
  void story.nodes[1].stop();
  await story.pass(2);
  story.nodes[1].start();
  await story.pass(65);
  [story.hasDatabase, story.reachesTargets] = [(index) => index === 0, () => false];
  await story.pass(30);
  story.hasDatabase = () => true;
  await story.pass(90);
  assert.deepEqual(story.states('web'), ['Up', 'Down']);
});

test('a branch that is cut off keeps its outage in the history, even without a webhook', async () => {
  const file = { Peers: peers({ Name: 'a', Webhook: [] }, 'b') };
  const story = await startWith(file, file);
  story.hasDatabase = (index) => index === 0;
  await story.pass(30, [1], [0, 1]);
  story.hasDatabase = () => true;
  await story.pass(20, [0, 1], [0, 1]);
  assert.equal(outagesIn(story, 'a'), 1);
});

test('reminders during a cut neither hide the recovery that the other node saw nor come after it', async () => {
  const file = { Peers: peers('a', { Name: 'b', Remind: '10s' }) };
  const story = await startWith(file, file);
  await story.pass(15, [0], [0]);
  cutUplink(story, 75);
  await story.pass(30, [], [0]);
  await story.pass(15, [], [0, 1]);
  await story.pass(15, [], [0]);
  await story.pass(15, [], [0, 1]);
  const sent = story.accepted.length;
  await story.pass(90, [0, 1], [0, 1]);
  const later = story.accepted.slice(sent).filter(({ name, reason }) => name === 'b' && reason !== 'up');
  assert.deepEqual([later, outagesIn(story, 'b'), story.states('b').at(-1)], [[], 2, 'Up']);
});

test('the first of two nodes to return spoils nothing for the other, even if it has sent a Down of its own', async () => {
  const file = { Peers: peers('a', 'b', 'dying') };
  const story = await startWith(file, file, file);
  await story.pass(15, [0, 1], [0, 2], [1]);
  const until = story.time.now + 50_000;
  story.cutUntil = (index) => (index === 0 ? until : 0);
  story.hasDatabase = (index) => story.time.now >= [0, until, until + 12_000][index];
  await story.pass(50, [], [0], [1]);
  await story.pass(90, [0, 1], [0], [1]);
  assert.deepEqual([story.states('a'), story.states('b')], [['Up'], ['Up']]);
});

test('a node that becomes the judge on its return does not take a dead one for Up', async () => {
  const story = await startWith(FILE, FILE, FILE);
  story.hasDatabase = (index) => index !== 1;
  await story.pass(3, [0, 1], [0, 1]);
  story.nodes[2].kill();
  await story.pass(30, [0, 1], [0, 1]);
  story.hasDatabase = () => true;
  await story.pass(5, [0, 1], [0, 1]);
  void story.nodes[0].stop();
  await story.pass(30, [], [0, 1]);
  assert.deepEqual(story.states('n2'), ['Down']);
});

test('an uplink that returns for a moment, without the other node, lets no false Down out', async () => {
  const story = await startWith(FILE, FILE);
  const start = story.time.now;
  cutUplink(story, 80);
  story.cutUntil = (index) => (index === 1 ? 0 : start + (story.time.now < start + 25_000 ? 20_000 : 80_000));
  await story.pass(80, [], [0, 1]);
  await story.pass(90, [0, 1], [0, 1]);
  assert.deepEqual([story.states('a'), story.states('n1')], [['Up'], []]);
});
