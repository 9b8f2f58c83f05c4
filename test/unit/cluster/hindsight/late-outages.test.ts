import assert from 'node:assert/strict';
import { test } from 'node:test';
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

test('a node that is cut off from everything does not blame the child that it could not hear', async () => {
  const story = new ClusterStory(FILE, FILE);
  await story.pass(20, ...allBut());
  story.hasDatabase = CUTS['n1 loses'];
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
