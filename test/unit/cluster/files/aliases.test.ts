import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ClusterStory } from '../../../support/cluster-story.js';

/** With this default, a name that passed for a monitor of its own would be reported Down. */
const fileWith = (Name, ...more) => ({
  Defaults: { InitialState: 'up' },
  Peers: [{ Name, Network: '10.0.0.1' }, ...more],
});
const said = ({ accepted }) => [
  ...new Map(accepted.filter(({ kind }) => kind === 'peer').map(({ id, reason }) => [id, reason])).values(),
];

for (const hearer of [0, 1]) {
  const pings = [0, 1].map((node) => (node === hearer ? [1] : []));
  const start = async () => {
    const story = new ClusterStory(fileWith('cam'), fileWith('cam'));
    await story.pass(15, ...pings);
    return story;
  };
  const edits = {
    'n0 alone renames it': (story) => story.edit(0, fileWith('Cam')),
    'both rename it differently at once': (story) => {
      story.edit(0, fileWith('Cam'));
      story.edit(1, fileWith('Camera'));
    },
    'both do so in turn': async (story, ...meanwhile) => {
      story.edit(0, fileWith('Cam'));
      await story.pass(5, ...meanwhile);
      story.restart(1, fileWith('Camera'));
    },
    'both do so without the database': async (story, ...meanwhile) => {
      story.hasDatabase = () => false;
      await story.pass(15, ...meanwhile);
      story.edit(0, fileWith('Cam'));
      story.edit(1, fileWith('Camera'));
      await story.pass(15, ...meanwhile);
      story.hasDatabase = () => true;
    },
  };

  for (const [situation, edit] of Object.entries(edits)) {
    test(`a peer that pings n${hearer} keeps its incident when ${situation}`, async () => {
      const story = await start();
      await story.pass(20);
      await edit(story);
      await story.pass(30);
      await story.pass(20, ...pings);
      assert.deepEqual(said(story), ['down', 'up']);
    });

    test(`a peer that pings n${hearer} is Down only once it dies, long after ${situation}`, async () => {
      const story = await start();
      await edit(story, ...pings);
      await story.outlastRollouts(...pings);
      story.nodes.forEach((node) => (node.kill(), node.start()));
      await story.pass(30, ...pings);
      assert.deepEqual(said(story), []);
      await story.pass(30);
      assert.deepEqual(said(story), ['down']);
    });
  }
}

test('a parent with two names does not hide its child at the node that never hears it', async () => {
  const withChild = (name) => fileWith(name, { Name: 'kid', Network: '10.0.0.2', Depends: name });
  const story = new ClusterStory(withChild('gw'), withChild('gw'));
  await story.pass(15, [2], [1]);
  story.edit(0, withChild('gwE'));
  story.edit(1, withChild('gwW'));
  await story.pass(15, [2], [1]);
  await story.pass(30, [], [1]);
  assert.deepEqual(story.states('kid'), ['Down']);
});

test('the outage goes on under the other name when the node that heard it is retired', async () => {
  const story = new ClusterStory(fileWith('cam'), fileWith('cam'));
  await story.pass(15, [], [1]);
  await story.pass(20);
  story.edit(0, fileWith('Cam'));
  story.edit(1, fileWith('Camera'));
  await story.pass(10);
  story.nodes[1].kill();
  await story.pass(20);
  void story.nodes[0].cluster.retire('n1');
  await story.pass(30);
  assert.deepEqual(said(story), ['down', 'down']);
});

test('an alias that comes to be heard is a monitor of its own', async () => {
  const story = new ClusterStory(fileWith('router'), fileWith('router'));
  await story.pass(15, [1], []);
  story.edit(0, fileWith('east'));
  story.edit(1, fileWith('west'));
  await story.pass(15, [1], []);
  await story.pass(15, [1], [1]);
  await story.pass(30, [1], []);
  assert.deepEqual([story.states('east'), story.states('west')], [[], ['Down']]);
});

/** `gw` pings only n0, and only n1 has renamed it, a rollout's time ago. */
async function halfRenamed(fileOf) {
  const story = new ClusterStory(fileOf('gw'), fileOf('gw'));
  await story.pass(15, [1], [2]);
  story.edit(1, fileOf('gwW'));
  await story.outlastRollouts([1], [2]);
  return story;
}

test('an alias outlasts the retirement and reinstallation of its node', async () => {
  const withChild = (name) => fileWith(name, { Name: 'kid', Network: '10.0.0.2', Depends: name });
  const story = await halfRenamed(withChild);
  story.nodes[1].kill();
  await story.pass(20, [1, 2]);
  void story.nodes[0].cluster.retire('n1');
  await story.pass(20, [1, 2]);
  story.reinstall(1, withChild('gwW'));
  await story.outlastRollouts([1], [2]);
  assert.deepEqual(said(story), []);
  await story.pass(30, [1]);
  assert.deepEqual([said(story), story.states('kid')], [['down'], ['Down']]);
});

for (const first of [0, 1])
  test(`an alias follows a new address, which n${first} gets first`, async () => {
    const story = await halfRenamed(fileWith);
    for (const node of [first, 1 - first]) {
      story.edit(node, { ...fileWith(), Peers: [{ Name: ['gw', 'gwW'][node], Network: '10.0.0.9' }] });
      await story.pass(20, [1, 9]);
    }
    await story.outlastRollouts([9]);
    assert.deepEqual(said(story), []);
    await story.pass(30);
    assert.deepEqual(said(story), ['down']);
  });

test('a machine whose old name goes to its replacement at one node is still heard by the other', async () => {
  const story = new ClusterStory(fileWith('db'), fileWith('db'));
  await story.pass(15, [1]);
  story.edit(1, fileWith('db-old', { Name: 'db', Network: '10.0.0.2' }));
  await story.outlastRollouts([1], [2]);
  assert.deepEqual(said(story), []);
  await story.pass(30, [], [2]);
  assert.deepEqual([said(story), story.states('db-old')], [['down'], ['Down']]);
});

test('a rename by a restart while the other node is off makes an alias when that returns', async () => {
  const story = new ClusterStory(fileWith('cam'), fileWith('cam'));
  await story.pass(15, [1]);
  story.nodes[1].kill();
  await story.pass(20, [1]);
  story.restart(0, fileWith('Camera'));
  await story.outlastRollouts([1]);
  story.nodes[1].start();
  // It has a rollout's time to follow.
  await story.pass(650, [1]);
  assert.deepEqual(said(story), []);
});

test('a silence covers both monitors when two names that are both heard part', async () => {
  const story = new ClusterStory(fileWith('q'), fileWith('q'));
  await story.pass(15, [1], [1]);
  story.nodes[0].silence(['q'], [], 3_600_000);
  await story.pass(5, [1], [1]);
  story.edit(1, fileWith('qW'));
  await story.outlastRollouts([1], [1]);
  await story.pass(30);
  assert.deepEqual([said(story), story.nodes[0].judging.fleet.monitors.length], [[], 2]);
});

test('a group whose member has an alias stays one group', async () => {
  const story = await halfRenamed((name) => ({ ...fileWith(name), Groups: [{ Name: 'g', Members: name }] }));
  await story.pass(30);
  assert.deepEqual(story.states('g'), ['Down']);
});

async function sleepForADay({ nodes, time }) {
  nodes.forEach((node) => node.kill());
  await time.advance(25 * 3_600_000);
  nodes.forEach((node) => node.start());
}

test('an old ping at the other node does not make its name a monitor, and draws a notice once the edit is old', async () => {
  const story = new ClusterStory(fileWith('cam'), fileWith('cam'));
  const notices = () => story.accepted.filter(({ kind }) => kind === 'daemon');
  await story.pass(2, [1], [1]);
  await story.pass(70, [1]);
  await sleepForADay(story);
  await story.pass(30, [1]);
  story.edit(0, fileWith('Camera'));
  await story.pass(60, [1]);
  assert.deepEqual(notices(), []);
  await story.outlastRollouts([1]);
  await story.pass(60, [1]);
  assert.deepEqual(said(story), []);
  assert.match(notices()[0].detail, /n1 has not heard.*takes cam for Camera/);
});

test('names that have parted stay two monitors while one is Down', async () => {
  const story = new ClusterStory(fileWith('router'), fileWith('router'));
  await story.pass(15, [1], [1]);
  story.edit(0, fileWith('east'));
  story.edit(1, fileWith('west'));
  await story.outlastRollouts([1], [1]);
  await story.pass(70, [1]);
  await sleepForADay(story);
  await story.pass(30, [1]);
  assert.deepEqual([said(story), story.states('west')], [['down'], ['Down']]);
});

test('removing a monitor removes its alias too, for the time of a rollout', async () => {
  const story = await halfRenamed((name) => fileWith(name, { Name: 'other', Network: '10.0.0.2' }));
  story.edit(0, { ...fileWith(), Peers: [{ Name: 'other', Network: '10.0.0.2' }] });
  await story.pass(120, [], [2]);
  assert.deepEqual([said(story), story.nodes[0].judging.fleet.monitors.length], [[], 1]);
  await story.outlastRollouts([], [2]);
  assert.deepEqual(story.states('gwW'), ['Down']);
});

test('a silence covers a group under the name that one node has kept', async () => {
  const withGroup = (Name) => ({ ...fileWith('q'), Groups: [{ Name, Members: 'q' }] });
  const story = new ClusterStory(withGroup('G'), withGroup('G'));
  await story.pass(15, [1], [1]);
  story.nodes[0].silence(['G'], [], 3_600_000);
  await story.pass(15);
  story.edit(0, withGroup('G2'));
  await story.outlastRollouts();
  assert.deepEqual([story.states('G'), story.states('G2'), story.nodes[0].judging.fleet.monitors.length], [[], [], 3]);
});
