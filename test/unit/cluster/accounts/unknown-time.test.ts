import assert from 'node:assert/strict';
import { test } from 'node:test';
import { changesSince } from '../../../../src/store/history.js';
import { ClusterStory } from '../../../support/cluster-story.js';

const FILE = {
  Peers: [
    { Name: 'dns1', Network: '10.0.0.1' },
    { Name: 'dns2', Network: '10.0.0.2' },
    { Name: 'router', Network: '10.0.0.3' },
    { Name: 'child', Network: '10.0.0.4', Depends: 'router' },
    { Name: 'steady', Network: '10.0.0.5' },
  ],
  Groups: [{ Name: 'DNS', Members: ['dns1', 'dns2'] }],
};

/** From its first Up on. */
function history({ judging: { store, fleet } }, name) {
  const { id } = fleet.monitors.find(({ spec }) => spec.name === name);
  const states = changesSince(store, id, 0).map(([, state]) => state);
  return states.slice(states.indexOf('up')).filter((state, index, all) => state !== all[index - 1]);
}

/** The last node hears the steady peer. */
async function loseDatabase(nodes) {
  const story = new ClusterStory(...Array(nodes).fill(FILE));
  const pings = (...lists) => [...lists, []].slice(0, nodes).map((it, node) => (node === nodes - 1 ? [...it, 5] : it));
  const all = pings([1, 3], [2, 4]);
  await story.pass(20, ...all);
  story.hasDatabase = () => false;
  await story.pass(12, ...all);
  return { story, all, withoutDns: pings([3], []) };
}

for (const nodes of [2, 3])
  test(`what none of ${nodes} nodes could judge without the database is not Up in the history`, async () => {
    const { story, all, withoutDns } = await loseDatabase(nodes);
    await story.pass(25, ...withoutDns);
    await story.pass(10, ...all);
    story.hasDatabase = () => true;
    await story.pass(20, ...all);

    for (const node of story.nodes) {
      for (const name of ['DNS', 'child']) assert.match(history(node, name).join(), /^up,(unknown,)?down,up$/, name);
      for (const name of ['router', 'steady']) assert.deepEqual(history(node, name), ['up'], name);
      assert.deepEqual(history(node, 'dns1'), ['up', 'down', 'up']);
    }
    await story.pass(20, ...withoutDns);
    assert.deepEqual(story.states('DNS'), ['Up', 'Down', 'Up', 'Down']);
  });

test('a group that a node had Up all the time without the database stays Up in the history', async () => {
  const { story, all } = await loseDatabase(2);
  await story.pass(25, [1, 3], [4, 5]);
  story.hasDatabase = () => true;
  await story.pass(20, ...all);
  assert.deepEqual(history(story.nodes[0], 'DNS'), ['up']);
});

test('an outage that no node could judge is announced once the database returns', async () => {
  const { story, withoutDns } = await loseDatabase(2);
  await story.pass(25, ...withoutDns);
  story.hasDatabase = () => true;
  await story.pass(20, ...withoutDns);
  for (const name of ['DNS', 'child']) assert.equal(story.states(name).at(-1), 'Down', name);
});

const TROUBLES = {
  'a third node has died with the database': [3, (story) => story.nodes[2].kill(), () => true],
  'a node regains the database late': [2, () => undefined, (node) => node === 0],
};
for (const [trouble, [nodes, begin, hasDatabaseFirst]] of Object.entries(TROUBLES))
  test(`an outage that no node could judge does not count as Up if ${trouble}`, async () => {
    const { story, all, withoutDns } = await loseDatabase(nodes);
    begin(story);
    const pings = (lists) => (nodes === 3 ? lists.slice(0, 2) : lists);
    await story.pass(25, ...pings(withoutDns));
    const { timeline, fleet } = story.nodes[0].judging;
    const inOutage = timeline.now() - 5000;
    const ids = fleet.monitors.filter(({ spec }) => ['DNS', 'child'].includes(spec.name)).map(({ id }) => id);
    await story.pass(10, ...pings(all));
    story.hasDatabase = hasDatabaseFirst;
    await story.pass(25, ...pings(all));
    story.hasDatabase = () => true;
    await story.pass(20, ...pings(all));
    const stateThen = (id) => changesSince(story.nodes[0].judging.store, id, 0).findLast(([at]) => at < inOutage)[1];
    assert.deepEqual(ids.map(stateThen), ['down', 'down']);
  });
