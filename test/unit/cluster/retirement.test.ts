import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ClusterStory } from '../../support/cluster-story.js';
import { peers } from '../../support/story.js';

test('the only node with a webhook is retired only once another has one, which gets the outage that waited', async () => {
  const file = { Peers: peers('a') };
  const story = new ClusterStory({ ...file, Webhook: undefined }, file);
  await story.pass(15, [0], [0]);
  story.nodes[1].kill();
  await story.pass(40);
  await assert.rejects(story.nodes[0].cluster.retire('n1'), /Only the node "n1" has a Webhook/);

  story.edit(0, { ...file, Webhook: 'http://receiver.test/other' });
  await story.pass(5);
  assert.deepEqual(story.states('a'), ['Up', 'Down']);
  void story.nodes[0].cluster.retire('n1');
  await story.pass(40);
  assert.equal(story.nodes[0].cluster.overview.view().nodes.length, 1);
});

test("one monitor's webhook on another node is no substitute for the top-level one", async () => {
  const story = new ClusterStory(
    { Webhook: undefined, Peers: peers('a', { Name: 'b', Webhook: 'http://b/' }) },
    { Peers: peers('a', 'b') },
  );
  await story.pass(15, [0, 1], [0, 1]);
  story.nodes[1].kill();
  await story.pass(20, [0, 1]);
  await assert.rejects(story.nodes[0].cluster.retire('n1'), /has a Webhook for some monitors/);
});

test('retiring names the incidents at a webhook that only that node had', async () => {
  const story = new ClusterStory({ Peers: peers('a') }, { Peers: peers('a', { Name: 'b', Webhook: 'http://b/' }) });
  await story.pass(15, [0], [0, 1]);
  await story.pass(20);
  story.nodes[1].kill();
  await story.pass(30);
  const retiring = story.nodes[0].cluster.retire('n1');
  await story.pass(1);
  assert.deepEqual(await retiring, { closeByHand: ['b'], ended: [] });
});

test('retiring names the outages that it ends, since no other node has their monitors', async () => {
  const story = new ClusterStory({ Peers: peers('a') }, { Peers: peers('a', 'b', 'c') });
  await story.pass(15, [0], [0, 1, 2]);
  await story.pass(20, [], [2]);
  story.nodes[1].kill();
  await story.pass(30);
  const retiring = story.nodes[0].cluster.retire('n1');
  await story.pass(10);
  assert.deepEqual(await retiring, { closeByHand: [], ended: ['b'] });
  assert.equal(story.states('b').at(-1), 'Unknown');
});

/** `a` is Down. n1 loses the database, hears it again and says so, and then both die. */
async function endedAlone() {
  const file = { Peers: peers('a') };
  const story = new ClusterStory(file, file);
  await story.pass(15, [0], [0]);
  await story.pass(20);
  story.hasDatabase = (index) => index === 0;
  await story.pass(15);
  await story.pass(15, [], [0]);
  story.nodes[1].kill();
  story.hasDatabase = () => true;
  await story.pass(5);
  assert.deepEqual(story.states('a'), ['Up', 'Down', 'Up']);
  return { story, file };
}

test('an outage that a retired node had ended by itself is told again', async () => {
  const { story } = await endedAlone();
  void story.nodes[0].cluster.retire('n1');
  await story.pass(20);
  assert.deepEqual(story.states('a'), ['Up', 'Down', 'Up', 'Down']);
  await story.pass(10, [0]);
  assert.deepEqual(story.states('a'), ['Up', 'Down', 'Up', 'Down', 'Up'], 'the real end has an id of its own');
});

test('so is one whose node comes back with an empty state directory', async () => {
  const { story, file } = await endedAlone();
  story.reinstall(1, file);
  await story.pass(30);
  assert.deepEqual(story.states('a'), ['Up', 'Down', 'Up', 'Down']);
});

test('a node that loses its state without having been away has nothing told again', async () => {
  const file = { Peers: peers('a') };
  const story = new ClusterStory(file, file);
  await story.pass(15, [0], [0]);
  await story.pass(20);
  story.nodes[1].kill();
  story.reinstall(1, file);
  await story.pass(30);
  assert.deepEqual(story.states('a'), ['Up', 'Down']);
});

test('retiring also names an incident whose end waits for that node', async () => {
  const fileWith = (Webhook) => ({ Webhook, Peers: peers('a') });
  const story = new ClusterStory(fileWith('http://east/e'), fileWith('http://east/e'));
  await story.pass(15, [0], [0]);
  story.edit(1, fileWith('http://west/w'));
  await story.pass(40);
  story.nodes[1].kill();
  await story.pass(30);
  const retiring = story.nodes[0].cluster.retire('n1');
  await story.pass(1);
  assert.deepEqual((await retiring).closeByHand, ['a']);
});
