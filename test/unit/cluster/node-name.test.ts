import assert from 'node:assert/strict';
import { test } from 'node:test';
import { NodeName } from '../../../src/cluster/node-name.js';
import { ClusterStory } from '../../support/cluster-story.js';
import { peers } from '../../support/story.js';

const AB = { Peers: peers('a', 'b') };
const namesAt = (node) => node.cluster.overview.view().nodes.map(({ name }) => name);

for (const [files, first] of Object.entries({ 'one file': AB, 'different files': { Peers: peers('a') } }))
  test(`two nodes with one name and ${files} report every outage and nothing else, also after a restart`, async () => {
    const story = new ClusterStory(first);
    await story.pass(8, [0]);
    story.reinstall(1, AB, 'n0');
    await story.pass(60, [0], [1]);
    const [alias, elder] = namesAt(story.nodes[1]);
    assert.match(alias, /^n0-.{4}$/);
    assert.equal(elder, 'n0');
    assert.match(story.nodes[1].cluster.own.health.problems[0].cause, /also named n0, so this one goes by n0-/);

    story.nodes[1].kill();
    story.nodes[1].start();
    await story.pass(30, [0], [1]);
    assert.deepEqual(namesAt(story.nodes[0]), ['n0', alias]);
    await story.pass(15, [0]);
    assert.deepEqual([story.states('a'), story.states('b')], [['Up'], ['Up', 'Down']]);
    assert.deepEqual(
      story.accepted.filter(({ kind }) => kind !== 'peer'),
      [],
    );
  });

test("a later node with the same name and another file leaves the first one's incidents and clocks alone", async () => {
  const story = new ClusterStory({ Peers: peers('a', { Name: 'b', PeerTimeout: '40s' }) });
  await story.pass(8, [0, 1]);
  await story.pass(30);
  story.reinstall(1, { Peers: [{ Name: 'c', Network: '10.0.0.2' }] }, 'n0');
  await story.pass(20, [], [2]);
  assert.deepEqual(
    ['a', 'b', 'c'].map((name) => story.states(name)),
    [['Up', 'Down'], ['Up', 'Down'], ['Up']],
  );
});

test('of two nodes with one name that start together, one takes an alias', async () => {
  const story = new ClusterStory(AB);
  story.reinstall(1, AB, 'n0');
  await story.pass(40, [0], [1]);
  assert.match(namesAt(story.nodes[0]).sort().join(), /^n0,n0-.{4}$/);
  await story.pass(15, [0]);
  assert.deepEqual([story.states('a'), story.states('b')], [['Up'], ['Up', 'Down']]);
});

test('a node whose name is taken while it restarts has its monitors judged again at once', async () => {
  const story = new ClusterStory(AB);
  await story.pass(8, [0, 1]);
  void story.nodes[0].stop();
  await story.time.advance(1000);
  story.reinstall(1, { Peers: [{ Name: 'c', Network: '10.0.0.2' }] }, 'n0');
  await story.pass(4, [], [2]);
  story.nodes[0].start();
  await story.pass(20, [0, 1], [2]);
  await story.pass(15, [0], [2]);
  assert.equal(story.states('b').at(-1), 'Down');
});

test('a replacement that starts just before the old node stops keeps its name', async () => {
  const story = new ClusterStory(AB, AB);
  await story.pass(8, [0], [1]);
  story.reinstall(2, AB, 'n1');
  await story.pass(2, [0], [1]);
  void story.nodes[1].stop();
  await story.pass(30, [0], [], [1]);
  assert.deepEqual([namesAt(story.nodes[0]), story.states('n1')], [['n0', 'n1'], []]);
});

test('a node that comes back with an empty state directory keeps its name', async () => {
  const story = new ClusterStory(AB, AB);
  await story.pass(8, [0], [1]);
  story.nodes[1].kill();
  story.reinstall(1, AB);
  await story.pass(20, [0], [1]);
  assert.deepEqual([namesAt(story.nodes[0]), story.states('n1')], [['n0', 'n1'], []]);
});

test("a node does not take its last run's report for another machine's, even from restored dumps", async () => {
  const story = new ClusterStory(AB);
  await story.pass(8, [0, 1]);
  story.database.backUp();
  story.nodes[0].kill();
  story.nodes[0].start();
  for (let restores = 0; restores < 6; restores++) {
    await story.pass(8, [0, 1]);
    story.database.restore();
  }
  assert.deepEqual(namesAt(story.nodes[0]), ['n0']);
});

test('a clone of a running node with another file takes its alias before it enrols', async () => {
  const story = new ClusterStory(AB);
  await story.pass(8, [0, 1]);
  const runs = story.nodes[0].cluster.own.store.getJson('runs');
  const store = { getJson: (name) => (name === 'runs' ? runs : undefined), putJson: () => undefined };
  const { timeline: clock } = story.nodes[0].cluster.own;
  const name = new NodeName('n0', { store, clock, database: story.database, instance: 'copy' });
  const claimed = name.claim('another digest');
  await story.pass(8, [0, 1]);
  await claimed;
  assert.equal(name.current, 'n0-copy');
});

test('a state directory that goes on under another name is no witness of what it had heard', async () => {
  const story = new ClusterStory(AB, AB);
  await story.pass(8, [], [0, 1]);
  await Promise.all([story.nodes[1].stop(), story.time.advance(1000)]);
  story.nodes[1].name = 'clone';
  story.nodes[1].start();
  await story.pass(30, [], [0]);
  assert.deepEqual(story.states('b'), ['Up']);
  await story.pass(15);
  assert.deepEqual(story.states('a'), ['Up', 'Down']);
});
