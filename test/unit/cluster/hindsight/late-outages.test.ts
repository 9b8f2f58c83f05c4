import assert from 'node:assert/strict';
import { test } from 'node:test';
import { changesSince } from '../../../../src/store/history.js';
import { ClusterStory } from '../../../support/cluster-story.js';

const peer = (Name, last, more) => ({ Name, Network: `10.0.0.${last}`, ...more });
const FILE = {
  Defaults: { InitialState: 'up' },
  Peers: [peer('dns1', 1), peer('dns2', 2), peer('router', 3), peer('child', 4, { Depends: 'router' })],
  Groups: [{ Name: 'DNS', Members: ['dns1', 'dns2'] }],
};
/** n0 hears dns1 and the router, and n1 hears dns2 and the child. */
const allBut = (...silent) =>
  [
    [1, 3],
    [2, 4],
  ].map((pings) => pings.filter((last) => !silent.includes(last)));

const CUTS = { 'all nodes lose': () => false, 'n0 loses': (node) => node !== 0, 'n1 loses': (node) => node !== 1 };

/** Each step is some seconds, and the peers that are silent in them. Returns what is said of the group and the child. */
async function play(hasDatabase, steps, meanwhile = () => undefined) {
  const story = new ClusterStory(FILE, FILE);
  await story.pass(20, ...allBut());
  story.hasDatabase = hasDatabase;
  await story.pass(15, ...allBut());
  meanwhile(story);
  for (const [seconds, ...silent] of steps) await story.pass(seconds, ...allBut(...silent));
  story.hasDatabase = () => true;
  await story.pass(30, ...allBut());
  return [story.states('DNS'), story.states('child')];
}

const OUTAGE = ['Down', 'Up'];

for (const [who, cut] of Object.entries(CUTS)) {
  const when = `when ${who} the database`;

  test(`outages that take two nodes to judge are announced afterwards ${when}`, async () => {
    assert.deepEqual(await play(cut, [[25, 1, 2, 4], [10]]), [OUTAGE, OUTAGE]);
  });

  test(`one that ends just as the database returns is announced once ${when}`, async () => {
    assert.deepEqual(await play(cut, [[25, 1, 2, 4]]), [OUTAGE, OUTAGE]);
  });

  test(`members that fail in turn, and a child behind a dead parent, raise nothing ${when}`, async () => {
    assert.deepEqual(await play(cut, [[25, 1, 3, 4], [2], [25, 2], [10]]), [[], []]);
  });

  test(`outages inside a silence that either node has ordered raise nothing ${when}`, async () => {
    for (const node of [0, 1]) {
      const silence = ({ nodes }) => nodes[node].silence(['DNS', 'child'], [], 32_000);
      assert.deepEqual(await play(cut, [[25, 1, 2, 4], [20]], silence), [[], []]);
    }
  });
}

for (const who of ['n0 loses', 'n1 loses'])
  test(`a child that only a cut keeps from its node is not blamed when ${who} the database`, async () => {
    const story = new ClusterStory(FILE, FILE);
    await story.pass(20, ...allBut());
    story.hasDatabase = CUTS[who];
    await story.pass(60, ...allBut(2, 4));
    story.hasDatabase = () => true;
    await story.pass(30, ...allBut());
    assert.deepEqual(story.states('child'), []);
  });

test("nothing is concluded for a time in which the parent's node was not running", async () => {
  const story = new ClusterStory(FILE, FILE);
  await story.pass(20, ...allBut());
  story.hasDatabase = () => false;
  story.nodes[0].kill();
  await story.pass(15, [], [2, 4]);
  await story.pass(25, [], [2]);
  await story.pass(10, [], [2, 4]);
  story.hasDatabase = () => true;
  await story.pass(20, [], [2, 4]);
  story.nodes[0].start();
  await story.pass(30, ...allBut());
  assert.deepEqual(story.states('child'), []);
});

/** Without the database, the group and the child have been down and have recovered. */
async function afterOutage(file = FILE) {
  const story = new ClusterStory(file, file);
  await story.pass(20, ...allBut());
  story.hasDatabase = () => false;
  await story.pass(15, ...allBut());
  story.reachesTargets = () => false;
  await story.pass(30, ...allBut(1, 2, 4));
  story.reachesTargets = () => true;
  await story.pass(10, ...allBut());
  return story;
}

for (const first of [0, 1])
  test(`an outage is announced although n${first} has the database back long before the other`, async () => {
    const story = await afterOutage();
    story.hasDatabase = (node) => node === first;
    await story.pass(90, ...allBut());
    story.hasDatabase = () => true;
    await story.pass(30, ...allBut());
    assert.deepEqual([story.states('DNS'), story.states('child')], [OUTAGE, OUTAGE]);
  });

test('a target behind a parent that pings another node is probed without the database, and reported', async () => {
  const web = { Name: 'web', Destination: '10.0.0.8', Period: '2s', Timeout: '1s', Depends: 'router' };
  const story = new ClusterStory({ ...FILE, Targets: [web] }, { ...FILE, Targets: [web] });
  for (const [seconds, hasDatabase, isUp] of [
    [20, true, true],
    [15, false, true],
    [30, false, false],
    [10, false, true],
    [30, true, true],
  ]) {
    story.hasDatabase = () => hasDatabase;
    story.reachesTargets = (node) => node === 1 && isUp;
    await story.pass(seconds, ...allBut());
  }
  assert.deepEqual(story.states('web'), OUTAGE);
});

test('an outage from before a silence is announced when that ends', async () => {
  const story = await afterOutage();
  story.nodes[0].silence(['DNS', 'child'], [], 120_000);
  story.hasDatabase = () => true;
  await story.pass(100, ...allBut());
  assert.deepEqual(story.states('DNS'), []);
  for (const node of [0, 1]) story.restart(node, FILE);
  await story.pass(40, ...allBut());
  assert.deepEqual([story.states('DNS'), story.states('child')], [OUTAGE, OUTAGE]);
});

test('an earlier outage of a monitor that is Down again enters its history, and the Down stays the last word', async () => {
  const story = await afterOutage();
  await story.pass(20, ...allBut(1, 2, 4));
  story.hasDatabase = () => true;
  await story.pass(30, ...allBut(1, 2, 4));
  const { store, fleet, timeline } = story.nodes[0].judging;
  for (const name of ['DNS', 'child']) {
    const { id } = fleet.monitors.find(({ spec }) => spec.name === name);
    assert.deepEqual(story.states(name), ['Down']);
    assert.match(String(changesSince(store, id, 0).map(([, state]) => state)), /down.*up.*down$/);
    assert.equal(changesSince(store, id, timeline.now()).at(-1)[1], 'down');
  }
});

test("a member that only the judge's cut makes Down does not bring its group down afterwards", async () => {
  const story = new ClusterStory(FILE, FILE);
  await story.pass(20, [1, 3], [1, 2, 4]);
  story.hasDatabase = CUTS['n1 loses'];
  await story.pass(20, [3], [1, 2, 4]);
  await story.pass(20, [3], [1, 4]);
  await story.pass(10, [3], [1, 2, 4]);
  story.hasDatabase = () => true;
  await story.pass(30, [1, 3], [1, 2, 4]);
  assert.deepEqual(story.states('DNS'), []);
});

test('an edit of a group, or a member on its way back, invents no outage when a node returns', async () => {
  const file = (DownLimit) => ({
    ...FILE,
    Defaults: { InitialState: 'up', UpThreshold: 15 },
    Groups: [{ ...FILE.Groups[0], DownLimit }],
  });
  const story = new ClusterStory(file(2), file(2));
  await story.pass(20, [1, 2, 3, 4], [1, 2, 3, 4]);
  story.nodes[1].kill();
  for (const [seconds, pings] of [
    [20, [1, 2]],
    [20, [2]],
    [1, [1, 2]],
    [30, [1]],
    [30, [1, 2]],
  ])
    await story.pass(seconds, [...pings, 3, 4]);
  story.edit(0, file(1));
  story.restart(1, file(1));
  await story.pass(30, [1, 2, 3, 4], [1, 2, 3, 4]);
  assert.deepEqual(story.states('DNS'), []);
});

for (const [trouble, isLate] of [
  ['restarts', false],
  ['is late', true],
])
  test(`a child that a third node heard all along is not blamed if that node ${trouble}`, async () => {
    const story = new ClusterStory(FILE, FILE, FILE);
    await story.pass(20, ...allBut(), [4]);
    story.hasDatabase = () => false;
    await story.pass(15, ...allBut(), [4]);
    await story.pass(25, ...allBut(4), [4]);
    await story.pass(5, ...allBut(), [4]);
    if (!isLate) story.restart(2, FILE);
    story.hasDatabase = (node) => !isLate || node < 2;
    await story.pass(40, ...allBut(), [4]);
    story.hasDatabase = () => true;
    await story.pass(20, ...allBut(), [4]);
    assert.deepEqual(story.states('child'), []);
  });

test("a target's recovery is sent while the only node that hears its parent is lost", async () => {
  const file = { ...FILE, Targets: [{ Name: 'web', Destination: '10.0.0.8', Period: '2s', Depends: 'router' }] };
  const story = new ClusterStory(file, file);
  story.reachesTargets = () => false;
  await story.pass(40, ...allBut());
  story.nodes[0].kill();
  await story.pass(30, [], [2, 4]);
  story.reachesTargets = () => true;
  await story.pass(15, [], [2, 4]);
  assert.deepEqual(story.states('web'), OUTAGE);
});
