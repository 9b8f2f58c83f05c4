import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ClusterStory } from '../../../support/cluster-story.js';
import { targets } from '../../../support/story.js';

const fileOf = (last) => ({
  Peers: [{ Name: 'backup', Network: `10.0.0.${last}` }],
  Targets: targets({ Name: 'files', Destination: `10.1.0.${last}`, Period: '1s' }),
});

for (const first of [0, 1])
  test(`machines that are replaced at the other site are not Down, if n${first} is edited first`, async () => {
    const story = new ClusterStory(fileOf(1), fileOf(1));
    story.reachesTargets = (index, _, destination) => destination === `10.1.0.${index + 1}`;
    await story.pass(10, [1], [2]);
    for (const index of [first, 1 - first]) {
      story.edit(index, fileOf(2));
      await story.pass(25, [1], [2]);
    }
    assert.deepEqual([story.states('backup'), story.states('files')], [['Up'], ['Up']]);
    await story.pass(15, [1]);
    assert.deepEqual(story.states('backup'), ['Up', 'Down']);
  });

test('a dead new address is reported before the other node follows, if both heard the old one', async () => {
  const story = new ClusterStory(fileOf(1), fileOf(1));
  story.reachesTargets = (_, __, destination) => destination === '10.1.0.1';
  await story.pass(10, [1], [1]);
  story.edit(0, fileOf(2));
  await story.pass(15);
  assert.deepEqual([story.states('backup'), story.states('files')], Array(2).fill(['Up', 'Down']));
});

for (const [situation, other, prepare] of [
  ['has never watched it', { Peers: [{ Name: 'other', Network: '10.0.0.9' }] }, () => undefined],
  ['is lost', fileOf(1), (story) => story.nodes[1].kill()],
  ['is out of reach, with the database', fileOf(1), (story) => (story.hasDatabase = () => false)],
])
  test(`a dead new address is reported at once if the other node ${situation}`, async () => {
    const story = new ClusterStory(fileOf(1), other);
    story.reachesTargets = (index, _, destination) => index === 0 && destination === '10.1.0.1';
    await story.pass(10, [1]);
    prepare(story);
    await story.pass(20, [1]);
    story.edit(0, fileOf(2));
    await story.pass(20);
    assert.deepEqual([story.states('backup'), story.states('files')], Array(2).fill(['Up', 'Down']));
  });

test('a peer that two nodes have moved does not wait for a third that never had it', async () => {
  const story = new ClusterStory(fileOf(1), fileOf(1), { Peers: [{ Name: 'other', Network: '10.0.0.9' }] });
  await story.pass(10, [1]);
  for (const index of [0, 1]) story.edit(index, fileOf(2));
  await story.pass(20);
  assert.deepEqual(story.states('backup'), ['Up', 'Down']);
});

test('a peer that has been heard at its new address is not kept Up by the machine that took its old one', async () => {
  const story = new ClusterStory(fileOf(1), fileOf(1));
  await story.pass(10, [1], [1]);
  story.edit(0, fileOf(2));
  await story.pass(10, [1, 2], [1, 2]);
  await story.pass(15, [1], [1]);
  assert.deepEqual(story.states('backup'), ['Up', 'Down']);
});

test('a peer that keeps one of its addresses is still heard there by a node that has yet to follow', async () => {
  const peerAt = (last) => ({ Peers: [{ Name: 'backup', Network: ['10.0.0.1', `10.0.0.${last}`] }] });
  const story = new ClusterStory(peerAt(2), peerAt(2));
  await story.pass(10, [1], [1]);
  story.edit(0, peerAt(3));
  await story.pass(10, [1], [1]);
  await story.pass(15, [], [1]);
  assert.deepEqual(story.states('backup'), ['Up']);
});

test('a machine that keeps its address under a new name is heard by the node that has yet to follow', async () => {
  const peer = (Name, last) => ({ Name, Network: `10.0.0.${last}` });
  const [before, after] = [{ Peers: [peer('db', 1)] }, { Peers: [peer('db', 2), peer('db-old', 1)] }];
  const story = new ClusterStory(before, before);
  await story.pass(10, [], [1, 2]);
  story.edit(0, after);
  await story.pass(10, [], [1, 2]);
  await story.pass(15, [], [2]);
  story.edit(1, after);
  await story.pass(15, [], [2]);
  assert.deepEqual([story.states('db-old'), story.states('db')], [['Up', 'Down'], ['Up']]);
});
