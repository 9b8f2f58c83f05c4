import assert from 'node:assert/strict';
import { test } from 'node:test';
import { allUp, peers } from '../../support/story.js';

const FAMILY = {
  Peers: peers(
    { Name: 'router', PeerTimeout: '20s' },
    { Name: 'nas', Depends: 'router' },
    { Name: 'vm', Depends: 'nas' },
  ),
};

test('a group whose members are hidden by their parent is not known to be up', async () => {
  const story = await allUp({ ...FAMILY, Groups: [{ Name: 'g', Members: ['nas', 'vm'] }] }, 'router', 'nas', 'vm');
  await story.pass(60);
  assert.deepEqual([story.news(), story.node.monitor('g').isCovered], [['router is Down'], true]);
  await story.pass(6, 'router', 'nas', 'vm');
  assert.deepEqual([story.news(), story.node.monitor('g').isCovered], [['router is Up'], false]);
});
