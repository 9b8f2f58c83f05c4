import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ClusterStory } from '../../support/cluster-story.js';
import { peers } from '../../support/story.js';

test('the only node that has a webhook gets to try it again soon, although it has just failed there', async () => {
  const story = new ClusterStory({ Peers: peers('a') }, { Peers: peers('a'), Webhook: undefined });
  await story.pass(15, [0], [0]);
  story.barred = [0];
  await story.pass(15);
  // It loses the database, and so the lease.
  story.hasDatabase = (index) => index !== 0;
  await story.pass(20);
  story.hasDatabase = () => true;
  await story.pass(5);
  story.barred = [];
  assert.deepEqual(story.states('a'), ['Up']);
  await story.pass(45);
  assert.deepEqual(story.states('a'), ['Up', 'Down']);
});

test('a judge that gets a 401 where another node does not hands over', async () => {
  const story = new ClusterStory({ Peers: peers('a') }, { Peers: peers('a') });
  await story.pass(15, [0], [0]);
  story.barred = [story.nodes.findIndex(({ name, cluster }) => cluster.overview.judge.name === name)];
  story.barredWith = 401;
  await story.pass(25);
  assert.deepEqual(story.states('a'), ['Up', 'Down']);
});

test("the webhook that heard of a node's loss hears of its return, although that node's file has another", async () => {
  const fileWith = (Webhook) => ({ Webhook, Peers: peers('a') });
  const story = new ClusterStory(fileWith('http://east/'), fileWith('http://east/'));
  await story.pass(5);
  story.edit(1, fileWith('http://west/'));
  await story.pass(5);
  story.nodes[1].kill();
  await story.pass(30);
  story.nodes[1].start();
  await story.pass(60);
  assert.deepEqual(
    story.accepted.filter(({ name, url }) => name === 'n1' && url === 'http://east/').map(({ reason }) => reason),
    ['down', 'up'],
  );
});
