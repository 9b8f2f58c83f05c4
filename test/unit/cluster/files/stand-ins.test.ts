import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ClusterStory } from '../../../support/cluster-story.js';
import { peers } from '../../../support/story.js';

const fileWith = (token) => ({
  Peers: peers('a'),
  Webhook: { Url: 'http://receiver.test/', Headers: { Authorization: `Bearer ${token}` } },
});

for (const barred of [0, 1])
  test(`with a token for each node, alerts arrive although n${barred} cannot deliver`, async () => {
    const story = new ClusterStory(fileWith('east'), fileWith('west'));
    await story.pass(15, [0], [0]);
    story.barred = [barred];
    await story.pass(20);
    assert.deepEqual(story.states('a'), ['Up', 'Down']);
    // Long after the failure has been forgotten, the token that works is still in force.
    await story.pass(300);
    await story.pass(6, [0], [0]);
    assert.deepEqual(story.states('a'), ['Up', 'Down', 'Up']);

    story.barred = [1 - barred];
    await story.pass(20);
    assert.deepEqual(story.states('a'), ['Up', 'Down', 'Up', 'Down']);
  });

test('an outage is told once when the receiver returns for both tokens', async () => {
  const story = new ClusterStory(fileWith('east'), fileWith('west'));
  await story.pass(15, [0], [0]);
  story.barred = [0, 1];
  await story.pass(400);
  story.barred = [];
  await story.pass(120);
  assert.deepEqual(story.states('a'), ['Up', 'Down']);
});

for (const status of [400, 429])
  for (const barred of [0, 1])
    test(`a ${status} for n${barred}'s token does not hold an alert back`, async () => {
      const story = new ClusterStory(fileWith('east'), fileWith('west'));
      await story.pass(15, [0], [0]);
      Object.assign(story, { barred: [barred], barredWith: status });
      await story.pass(30);
      assert.deepEqual(story.states('a'), ['Up', 'Down']);
    });

for (const cutOff of [0, 1])
  test(`with a token and an uplink target for each node, alerts arrive although n${cutOff}'s packets are dropped`, async () => {
    const files = ['east', 'west'].map((Name) => ({ ...fileWith(Name), Targets: [{ Name, Destination: '10.0.1.1' }] }));
    const story = new ClusterStory(...files);
    await story.pass(15, [0], [0]);
    story.cutUntil = (node) => (node === cutOff ? Infinity : 0);
    await story.pass(30);
    assert.deepEqual(story.states('a'), ['Up', 'Down']);
    await story.pass(300);
    await story.pass(6, [0], [0]);
    assert.deepEqual(story.states('a'), ['Up', 'Down', 'Up']);
  });

for (const hearer of [0, 1])
  test(`an incident that n${hearer} opened alone with its own token stays open when the database returns`, async () => {
    const story = new ClusterStory(fileWith('east'), fileWith('west'));
    const pings = [0, 1].map((node) => (node === hearer ? [0] : []));
    await story.pass(15, ...pings);
    story.hasDatabase = () => false;
    await story.pass(15, ...pings);
    await story.pass(20);
    story.hasDatabase = () => true;
    await story.pass(30);
    assert.deepEqual(story.states('a'), ['Up', 'Down']);
    await story.pass(10, ...pings);
    assert.deepEqual(story.states('a'), ['Up', 'Down', 'Up']);
  });

test('tokens stand in for each other although one file has a second webhook for the receiver', async () => {
  const west = fileWith('west');
  const urgent = { ...west.Webhook, Headers: { ...west.Webhook.Headers, Priority: 'urgent' } };
  const story = new ClusterStory(fileWith('east'), fileWith('west'));
  await story.pass(5, [0], [0]);
  story.edit(1, { ...west, Targets: [{ Destination: '10.0.1.1', Webhook: urgent }] });
  await story.pass(15, [0], [0]);
  story.barred = [1];
  await story.pass(30);
  assert.deepEqual(story.states('a'), ['Up', 'Down']);
});

for (const revoked of [0, 1])
  test(`after a brief refusal of both tokens, the one that gets a notice through takes over from n${revoked}'s revoked one`, async () => {
    const story = new ClusterStory(fileWith('east'), fileWith('west'));
    await story.pass(15, [0], [0]);
    Object.assign(story, { barred: [0, 1], barredWith: 404 });
    await story.pass(25);
    Object.assign(story, { barred: [revoked], barredWith: 401 });
    await story.pass(60);
    assert.deepEqual(story.states('a'), ['Up', 'Down']);
  });

const withUplink = (Name, more) => ({ ...fileWith(Name), Targets: [{ Name, Destination: '10.0.1.1' }], ...more });
const UPSETS = {
  'an edit': (story, node) => story.edit(node, withUplink(['east', 'west'][node], { PeerTimeout: '5s' })),
  'a restart': (story, node) => story.restart(node, withUplink(['east', 'west'][node])),
  'the loss': (story, node) => story.nodes[node].kill(),
  'the loss and return': async (story, node) => {
    story.nodes[node].kill();
    await story.pass(30);
    story.nodes[node].start();
  },
  'a time without the database': async (story, node) => {
    story.hasDatabase = (index) => index !== node;
    await story.pass(20);
    story.hasDatabase = () => true;
  },
};
for (const [upset, cause] of Object.entries(UPSETS))
  for (const node of [0, 1])
    test(`with a token and an uplink target for each node, an incident outlasts ${upset} of n${node}`, async () => {
      const story = new ClusterStory(withUplink('east'), withUplink('west'));
      await story.pass(15, [0], [0]);
      await story.pass(20);
      await cause(story, node);
      await story.pass(40);
      await story.pass(30, [0], [0]);
      assert.deepEqual(story.states('a'), ['Up', 'Down', 'Up']);
    });

for (const node of [0, 1])
  test(`what waited goes with the other token once n${node} is lost, although each has an uplink target`, async () => {
    const story = new ClusterStory(withUplink('east'), withUplink('west'));
    await story.pass(15, [0], [0]);
    story.status = 429;
    await story.pass(9);
    await story.pass(3, [0], [0]);
    story.nodes[node].kill();
    await story.pass(15, [0], [0]);
    story.status = 200;
    await story.pass(90, [0], [0]);
    assert.deepEqual(story.states('a'), ['Up', 'Down', 'Up']);
  });

const siteFile = (Name, last) => ({
  Peers: [{ Name, Network: `10.0.0.${last}` }],
  Webhook: { Url: 'http://receiver.test/', Mention: `@${Name}-team` },
});

test("a node's own monitors have its own Mention again when it returns", async () => {
  const story = new ClusterStory(siteFile('east', 1), siteFile('west', 2));
  await story.pass(15, [1], [2]);
  story.nodes[1].kill();
  await story.pass(30, [1]);
  story.nodes[1].start();
  await story.pass(15, [1], [2]);
  await story.pass(40, [1]);
  const down = story.accepted.find(({ name, reason }) => name === 'west' && reason === 'down');
  assert.match(JSON.stringify(down), /@west-team/);
});

for (const survivor of [0, 1])
  test(`n${survivor} tries its own token again as soon as the node that stood in for it is lost`, async () => {
    const story = new ClusterStory(fileWith('east'), fileWith('west'));
    await story.pass(15, [0], [0]);
    Object.assign(story, { barred: [survivor], barredWith: 401 });
    await story.pass(12);
    story.barred = [];
    story.nodes[1 - survivor].kill();
    await story.pass(20, [0], [0]);
    assert.deepEqual(story.states('a'), ['Up', 'Down', 'Up']);
  });

test("a node's own monitors have its own Mention again once its failure to deliver is two minutes old", async () => {
  const story = new ClusterStory(siteFile('east', 1), siteFile('west', 2));
  await story.pass(15, [1], [2]);
  story.barred = [1];
  await story.pass(25, [1]);
  story.barred = [];
  await story.pass(135, [1], [2]);
  await story.pass(15, [1]);
  const downs = story.accepted.filter(({ name, reason }) => name === 'west' && reason === 'down');
  assert.deepEqual(
    downs.map((down) => /@\w+/.exec(JSON.stringify(down))[0]),
    ['@east', '@west'],
  );
});

test('alerts keep arriving although a node with a Mention of its own can never deliver', async () => {
  const story = new ClusterStory(siteFile('east', 1), siteFile('west', 2));
  await story.pass(15, [1], [2]);
  story.barred = [1];
  for (const pings of [[], [2], [], [2]]) await story.pass(200, [1], pings);
  await story.pass(25, [1]);
  assert.deepEqual(story.states('west'), ['Up', 'Down', 'Up', 'Down', 'Up', 'Down']);
});
