import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ClusterStory } from '../../../support/cluster-story.js';
import { BASE, peers } from '../../../support/story.js';

const AB = { Peers: peers('a', 'b') };

test('a rollback is in force although a lost node still has the newer file', async () => {
  const story = new ClusterStory(AB, AB, AB);
  const all = [
    [0, 1],
    [0, 1],
    [0, 1],
  ];
  await story.pass(8, ...all);
  for (const index of [2, 0]) story.edit(index, { ...AB, PeerTimeout: '4h' });
  await story.pass(3, ...all);
  story.nodes[2].kill();
  story.edit(0, AB);
  await story.pass(15, ...all);
  await story.pass(15, [0], [0]);
  assert.deepEqual(story.states('b'), ['Up', 'Down']);
});

test('the file of a retired node that returns is as old as it was', async () => {
  const story = new ClusterStory(AB, AB);
  await story.pass(8, [0, 1], [0, 1]);
  story.nodes[1].kill();
  await story.pass(15, [0, 1]);
  story.database.retire('n1');
  story.edit(0, { ...AB, Webhook: 'http://new/' });
  await story.pass(15, [0]);
  story.database.endRollouts();
  story.nodes[1].start();
  await story.pass(15, [0], [0]);
  assert.deepEqual(story.states('b'), ['Up', 'Down']);
});

test('a webhook keeps its incident while the only node that has it reboots', async () => {
  const story = new ClusterStory({ ...AB, Webhook: 'http://old/' }, { ...AB, Webhook: 'http://old/' });
  await story.pass(8, [0, 1], [0, 1]);
  story.edit(0, { ...AB, Webhook: ['http://old/', 'http://new/'] });
  await story.pass(20, [0], [0]);
  story.nodes[0].kill();
  await story.pass(25, [0], [0]);
  story.nodes[0].start();
  await story.pass(25, [0], [0]);
  await story.pass(15, [0, 1], [0, 1]);
  const reasons = story.accepted.filter(({ name }) => name === 'b').map(({ reason }) => reason);
  assert.deepEqual([reasons.includes('removed'), reasons.slice(-2)], [false, ['up', 'up']]);
});

test("a lost node's revoked webhook does not take the place of a present node's", async () => {
  const revoked = { ...AB, Webhook: 'http://revoked/' };
  const story = new ClusterStory(revoked, revoked);
  await story.pass(8, [0, 1], [0, 1]);
  for (const index of [0, 1]) story.edit(index, AB);
  await story.pass(3, [0, 1], [0, 1]);
  story.refusing = [revoked.Webhook];
  story.edit(1, revoked);
  await story.pass(3, [0, 1], [0, 1]);
  story.nodes[1].kill();
  await story.pass(40, [0]);
  assert.deepEqual([story.states('b'), story.states('n1')], [['Up', 'Down'], ['Down']]);
});

/** After the edits, `b` is silent for longer than the first timeout and less than the last. */
async function statesAfter(edit) {
  const story = new ClusterStory(AB, AB);
  await story.pass(8, [0, 1], [0, 1]);
  await edit(story, () => story.pass(15, [0, 1], [0, 1]));
  await story.pass(25, [0], [0]);
  return story.states('b');
}

test('a file that another node has already replaced is no newer for coming late', async () => {
  const [second, third] = [
    { ...AB, PeerTimeout: '5s' },
    { ...AB, PeerTimeout: '1m' },
  ];
  const states = await statesAfter(async (story, settle) => {
    for (const [index, file] of [
      [0, second],
      [0, third],
      [1, second],
    ]) {
      story.edit(index, file);
      await settle();
    }
  });
  assert.deepEqual(states, ['Up']);
});

test('a file that one node has tried and taken back is new when another gets it', async () => {
  const longer = { ...AB, PeerTimeout: '1m' };
  const states = await statesAfter(async (story, settle) => {
    for (const [index, file] of [
      [0, longer],
      [0, AB],
      [1, longer],
    ]) {
      story.edit(index, file);
      await settle();
    }
  });
  assert.deepEqual(states, ['Up']);
});

test("a group is judged although a newer file's namesake has only some of its members", async () => {
  const fileFor = (...Members) => ({ Peers: peers(...Members), Groups: [{ Name: 'Servers', Members, DownLimit: 1 }] });
  const story = new ClusterStory(fileFor('cloud', 'nas'), fileFor('cloud'));
  await story.pass(15, [0, 1], [0]);
  await story.pass(15, [0], [0]);
  assert.deepEqual(story.states('Servers'), ['Up', 'Up', 'Down']);
});

test('a group whose members are listed in another order is the same group', async () => {
  const fileFor = (...Members) => ({ ...AB, Groups: [{ Name: 'Servers', Members }] });
  const story = new ClusterStory(fileFor('a', 'b'), fileFor('b', 'a'));
  await story.pass(15, [0, 1], [0, 1]);
  assert.deepEqual(story.states('Servers'), ['Up']);
});

test('a file that has added a webhook stays in force while its node is away', async () => {
  const states = await statesAfter(async (story, settle) => {
    story.edit(0, { ...AB, PeerTimeout: '1m', Webhook: [BASE.Webhook, 'http://second/'] });
    await settle();
    story.nodes[0].kill();
    await settle();
  });
  assert.deepEqual(states, ['Up']);
});

test('two groups of one name that each have a member of their own are both judged', async () => {
  const fileFor = (Name, last) => ({
    Peers: [...peers('cloud'), { Name, Network: `10.0.0.${last}` }],
    Groups: [{ Name: 'Servers', Members: [Name, 'cloud'], DownLimit: 1 }],
  });
  for (const pings of [
    [[0], [0, 2]],
    [[0, 1], [0]],
  ]) {
    const story = new ClusterStory(fileFor('east', 1), fileFor('west', 2));
    await story.pass(15, [0, 1], [0, 2]);
    await story.pass(15, ...pings);
    assert.deepEqual(story.states('Servers'), ['Up', 'Up', 'Down']);
  }
});

test('a reboot of the only node with the newest webhook ends no incident there, and leaves none at the old one', async () => {
  const fileWith = (Webhook) => ({ Peers: [{ Name: 'a', Network: '10.0.0.1' }], Webhook });
  const story = new ClusterStory(fileWith('http://old.test/'), fileWith('http://old.test/'));
  await story.pass(10, [1], [1]);
  await story.pass(10);
  story.edit(1, fileWith('http://new.test/'));
  await story.pass(20);
  story.nodes[1].kill();
  await story.pass(40);
  story.nodes[1].start();
  await story.pass(60);
  const reasonsAt = (host) => {
    const events = story.accepted.filter(({ name, url }) => name === 'a' && url.includes(host));
    return [...new Map(events.map(({ id, reason }) => [id, reason])).values()];
  };
  assert.deepEqual([...new Set(reasonsAt('new'))], ['down']);
  assert.equal(reasonsAt('old').at(-1), 'removed');
});
