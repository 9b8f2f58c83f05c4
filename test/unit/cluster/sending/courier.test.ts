import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ClusterStory } from '../../../support/cluster-story.js';
import { peers } from '../../../support/story.js';

/** n1 is cut off for 30 s. Its uplink returns, and its way to the database `lateBy` seconds later. */
async function statesAfterCut(lateBy, PeerTimeout = '4s', Webhook) {
  const file = { Peers: peers({ Name: 'a', Webhook }), PeerTimeout };
  const story = new ClusterStory(file, file);
  await story.pass(10, [0], [0]);
  const uplinkAt = story.time.now + 30_000;
  story.cutUntil = (index) => (index === 1 ? uplinkAt : 0);
  story.hasDatabase = (index) => index === 0 || story.time.now > uplinkAt + lateBy * 1000;
  await story.pass(30, [0]);
  await story.pass(Math.min(20, lateBy), [0]);
  await story.pass(60, [0], [0]);
  return story.states('a');
}

test('a node whose tunnel to the database returns after its uplink sends no Down that another can refute', async () => {
  for (const timeout of ['4s', '24s', '40s']) assert.deepEqual(await statesAfterCut(20, timeout), ['Up'], timeout);
  assert.deepEqual(await statesAfterCut(20, '40s', 'http://pager/'), ['Up']);
});

test('a node that stays without the database sends what it has found', async () => {
  assert.deepEqual(await statesAfterCut(Infinity), ['Up', 'Down', 'Up']);
});

test('a node that is alone asks again if its line fails during the wait for the database', async () => {
  const story = new ClusterStory({ Peers: peers('a') }, { Peers: peers('a') });
  await story.pass(10, [0], [0]);
  story.hasDatabase = (index) => index === 0;
  for (const seconds of [30, 28]) {
    const uplinkAt = story.time.now + seconds * 1000;
    story.cutUntil = (index) => (index === 1 ? uplinkAt : 0);
    await story.pass(seconds, [0]);
    await story.pass(10, [0], [0]);
  }
  story.hasDatabase = () => true;
  await story.pass(30, [0], [0]);
  assert.deepEqual(story.states('a'), ['Up']);
});

for (const seconds of [2, 6])
  test(`a front page that takes ${seconds} s holds up a node that is alone for no longer than two proofs`, async () => {
    const story = new ClusterStory({ Peers: peers('a') }, { Peers: peers('a') });
    story.headAnswer = { status: 200, headers: {}, body: '', takes: seconds * 1000 };
    story.hasDatabase = () => story.time.now < 10_000;
    await story.pass(25, [0]);
    await story.pass(13 + 2 * seconds);
    assert.deepEqual(story.states('a'), ['Up', 'Down']);
  });

test('a node behind a forwarder that hangs up gives the database time to return after its uplink', async () => {
  const story = new ClusterStory({ Peers: peers('a') }, { Peers: peers('a') });
  await story.pass(10, [0], [0]);
  story.hasDatabase = (index) => index === 0;
  story.hangsUp = (index) => index === 1;
  await story.pass(30, [0]);
  story.hangsUp = () => false;
  await story.pass(25, [0]);
  story.hasDatabase = () => true;
  await story.pass(60, [0], [0]);
  // The Down that got no answer may have arrived, so it gets an end.
  assert.deepEqual(story.states('a'), ['Up', 'Up']);
});

test('a judge whose packets to the receiver are dropped hands over before the Timeout', async () => {
  const story = new ClusterStory({ Peers: peers('a') }, { Peers: peers('a') });
  await story.pass(10, [0], [0]);
  const judge = story.nodes.findIndex(({ cluster }) => cluster.overview.judge.name === cluster.overview.nodeName);
  story.cutUntil = (index) => (index === judge ? Infinity : 0);
  await story.pass(23);
  assert.deepEqual(story.states('a'), ['Up', 'Down']);
});

test('a receiver that is slow in all its answers is not taken for a returning uplink', async () => {
  const story = new ClusterStory({ Peers: peers('a') }, { Peers: peers('a') });
  await story.pass(10, [0]);
  [story.answerTakes, story.hasDatabase] = [7000, () => false];
  story.headAnswer = { status: 200, headers: {}, body: '', takes: 7000 };
  await story.pass(12, [0]);
  await story.pass(25);
  assert.deepEqual(story.states('a'), ['Up', 'Down']);
});
