import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ClusterStory } from '../../../support/cluster-story.js';
import { targets } from '../../../support/story.js';

const OTHER = { Name: 'other', Network: '10.0.0.9' };
const fileOf = (name, last) => ({
  Peers: [OTHER, { Name: `${name} peer`, Network: `10.0.0.${last}`, InitialState: 'up' }],
  Targets: targets({ Name: `${name} target`, Destination: `10.1.0.${last}`, Period: '1s' }),
});
const troublesIn = ({ accepted }) =>
  accepted.filter(({ kind, reason }) => kind !== 'node' && kind !== 'daemon' && reason !== 'up');

for (const edit of ['edit', 'restart']) {
  test(`a new monitor whose address is corrected by ${edit} still waits for the node that hears it`, async () => {
    const story = new ClusterStory({ Peers: [OTHER] }, { Peers: [OTHER] });
    story.reachesTargets = (index, _, destination) => index === 0 && destination === '10.1.0.2';
    await story.pass(10, [2, 9], [9]);
    for (const [index, last] of [
      [1, 1],
      [1, 2],
      [0, 2],
    ]) {
      story[edit](index, fileOf('cam', last));
      await story.pass(20, [2, 9], [9]);
    }
    assert.deepEqual(troublesIn(story), []);
    await story.pass(15, [9], [9]);
    assert.deepEqual(
      troublesIn(story).map(({ name }) => name),
      ['cam peer'],
    );
  });

  test(`a monitor that is renamed and then moved by ${edit} is not Down for the node that cannot hear it`, async () => {
    const story = new ClusterStory(fileOf('nas', 1), fileOf('nas', 1));
    story.reachesTargets = (index) => index === 0;
    await story.pass(10, [1, 2, 9], [9]);
    for (const [index, last] of [
      [1, 1],
      [1, 2],
      [0, 2],
    ]) {
      story[edit](index, fileOf('storage', last));
      await story.pass(20, [1, 2, 9], [9]);
      const peer = story.nodes[0].judging.fleet.monitors.find(({ spec }) => spec.name === 'storage peer');
      assert.equal(peer.isCovered, false);
    }
    assert.deepEqual(troublesIn(story), []);
    const { fleet } = story.nodes[0].judging;
    assert.deepEqual(
      fleet.monitors.map(({ id }) => id),
      [1, 2, 3],
    );
  });
}

test("a node that restarts without the database still knows another's rename", async () => {
  const story = new ClusterStory(fileOf('nas', 1), fileOf('nas', 1));
  await story.pass(10, [9], [1, 9]);
  story.edit(0, fileOf('storage', 1));
  await story.pass(70, [9], [1, 9]);
  story.hasDatabase = () => false;
  story.restart(1, fileOf('nas', 1));
  await story.pass(30, [9], [9]);
  assert.deepEqual(story.states('nas peer').slice(-1), ['Down']);
  assert.equal(story.nodes[1].judging.fleet.monitors.length, 3);
});

/** Applies the edits in turn, while 10.0.0.1 pings only n0. */
async function afterEdits(first, ...edits) {
  const story = new ClusterStory(first, first);
  story.reachesTargets = (index, _, destination) => index === 0 && destination === '10.1.0.1';
  for (const [index, file] of [[], ...edits]) {
    if (file) story.edit(index, file);
    await story.pass(10, [1, 9], [9]);
  }
  return story;
}

test('a rename still holds after a wrong edit has been undone', async () => {
  const story = await afterEdits(fileOf('nas', 1), ...[1, 2, 1].map((last) => [1, fileOf('storage', last)]));
  story.reachesTargets = () => false;
  await story.pass(15, [9], [9]);
  assert.deepEqual(
    troublesIn(story)
      .map(({ name }) => name)
      .sort(),
    ['storage peer', 'storage target'],
  );
});

test('a removal holds though the other node has just renamed the monitor too', async () => {
  const renamed = fileOf('storage', 1);
  const story = await afterEdits(fileOf('nas', 1), [0, renamed], [1, renamed], [1, { Peers: [OTHER] }]);
  story.reachesTargets = () => false;
  await story.pass(15, [9], [9]);
  assert.deepEqual(troublesIn(story), []);
});

test('a node that has followed only the first of two moves holds its actions', async () => {
  const story = await afterEdits(fileOf('nas', 3), [0, fileOf('nas', 1)], [1, fileOf('nas', 1)], [1, fileOf('nas', 2)]);
  const { own } = story.nodes[0].cluster;
  assert.deepEqual(
    own.fleet.monitors.map((monitor) => own.silencedUntil(monitor) === Infinity),
    [false, true, true],
  );
});

test('a node that restarts without the database still knows of a removal, for 10 minutes', async () => {
  const story = await afterEdits(fileOf('nas', 1), [1, { Peers: [OTHER] }]);
  [story.hasDatabase, story.reachesTargets] = [() => false, () => false];
  story.restart(0, fileOf('nas', 1));
  await story.pass(590, [9], [9]);
  assert.deepEqual(troublesIn(story), []);
  await story.pass(20, [9], [9]);
  assert.equal(story.nodes[0].judging.fleet.monitors.length, 3);
});

test('a new monitor with the name that another had gets ids of its own', async () => {
  const nas = (Name, last) => ({ Name, Network: `10.0.0.${last}` });
  const story = new ClusterStory({ Peers: [nas('nas', 1)] }, { Peers: [nas('nas', 1)] });
  await story.pass(10, [1], [1]);
  for (const Peers of [[nas('old', 1)], [nas('old', 1), nas('nas', 2)]]) {
    await story.pass(15);
    for (const index of [0, 1]) story.edit(index, { Peers });
  }
  await story.pass(10, [2], [2]);
  await story.pass(15);
  assert.deepEqual(story.states('nas'), ['Up', 'Down', 'Up', 'Down']);
});

test('a removal that is undone by a restart without the database is over', async () => {
  const story = await afterEdits(fileOf('nas', 1), [0, { Peers: [OTHER] }]);
  story.hasDatabase = () => false;
  story.restart(0, fileOf('nas', 1));
  await story.pass(25, [1, 9], [9]);
  await story.pass(25, [9], [9]);
  assert.equal(story.states('nas peer').at(-1), 'Down');
});

test('a node that has followed only the first of two moves sends no Down once it is alone', async () => {
  const story = await afterEdits(fileOf('nas', 3), [0, fileOf('nas', 1)], [1, fileOf('nas', 1)], [1, fileOf('nas', 2)]);
  story.accepted.length = 0;
  story.hasDatabase = () => false;
  await story.pass(10, [1, 9], [2, 9]);
  story.reachesTargets = (_, __, destination) => destination === '10.1.0.2';
  await story.pass(30, [2, 9], [2, 9]);
  assert.deepEqual(troublesIn(story), []);
});

test('two sites that each rename their machine at one address have two monitors at once', async () => {
  const story = new ClusterStory(fileOf('nas', 1), fileOf('nas', 1));
  await story.pass(10, [1, 9], [1, 9]);
  for (const [index, name] of ['east', 'west'].entries()) {
    story.edit(index, fileOf(name, 1));
    await story.pass(10, [1, 9], [1, 9]);
  }
  story.reachesTargets = (index) => index === 1;
  await story.pass(15, [9], [1, 9]);
  assert.deepEqual(
    troublesIn(story)
      .map(({ name }) => name)
      .sort(),
    ['east peer', 'east target'],
  );
});

for (const mistyped of [0, 1])
  test(`a peer keeps its incident through a rename that n${mistyped} mistypes and corrects`, async () => {
    const story = new ClusterStory(fileOf('nas', 1), fileOf('nas', 1));
    await story.pass(10, [1, 9], [1, 9]);
    await story.pass(15, [9], [9]);
    const { incident } = troublesIn(story)[0];
    for (const [index, name] of [
      [mistyped, 'strage'],
      [1 - mistyped, 'storage'],
      [mistyped, 'storage'],
    ]) {
      story.edit(index, fileOf(name, 1));
      await story.pass(10, [9], [9]);
    }
    await story.pass(10, [1, 9], [1, 9]);
    const told = story.accepted.filter((event) => event.incident === incident);
    assert.deepEqual(
      told.map(({ reason }) => reason),
      ['down', 'up'],
    );
  });

test("a node that is alone says which of its monitors it leaves out for another's edit", async () => {
  const story = await afterEdits(fileOf('nas', 1), [1, { Peers: [OTHER] }]);
  story.nodes[1].kill();
  story.hasDatabase = () => false;
  story.restart(0, fileOf('nas', 1));
  await story.pass(20, [9]);
  const { detail } = story.accepted.find(({ problem }) => problem === 'cluster');
  assert.match(detail, /does not judge nas peer.*nas target for up to 10 minutes/);
});

test("a site's peer that is dead when it gets a name of its own is reported", async () => {
  const story = new ClusterStory(...Array(2).fill({ Peers: [OTHER, { Name: 'nas', Network: '10.0.0.1' }] }));
  await story.pass(10, [1, 9], [1, 9]);
  await story.pass(10, [1, 9], [9]);
  for (const [index, Name] of ['east', 'west'].entries()) {
    story.edit(index, { Peers: [OTHER, { Name, Network: '10.0.0.1' }] });
    await story.pass(15, [1, 9], [9]);
  }
  assert.deepEqual(story.states('west'), ['Down']);
});

for (const dead of [0, 1])
  for (const renamer of [0, 1])
    for (const newest of [0, 1])
      test(`n${dead}'s dead namesake is reported once n${renamer} renames its own, if n${newest} had the newest file`, async () => {
        const siteOf = (node, Name, more) => ({ Peers: [OTHER, { Name, Network: `10.0.0.${node + 1}` }], ...more });
        const story = new ClusterStory(siteOf(0, 'router'), siteOf(1, 'router'));
        const pings = [0, 1].map((node) => (node === dead ? [9] : [node + 1, 9]));
        await story.pass(5, [1, 9], [2, 9]);
        story.edit(newest, siteOf(newest, 'router', { PeerTimeout: '5s' }));
        await story.pass(10, [1, 9], [2, 9]);
        await story.pass(15, ...pings);
        story.edit(renamer, siteOf(renamer, 'renamed'));
        await story.pass(20, ...pings);
        assert.deepEqual(
          troublesIn(story).map(({ name }) => name),
          [dead === renamer ? 'renamed' : 'router'],
        );
      });
