import assert from 'node:assert/strict';
import { test } from 'node:test';
import { countUnjudged } from '../../../src/pipeline/unjudged.js';
import { allUp, peers } from '../../support/story.js';

function reachOf({ node }, name) {
  return countUnjudged([node.monitor(name).index], node.pipeline.fleet.monitors, node.pipeline.config.order);
}

test('a peer that is heard still vouches for its own children', async () => {
  const Peers = peers('gateway', { Name: 'router', Depends: 'gateway' }, { Name: 'nas', Depends: 'router' });
  const story = await allUp({ Peers }, 'gateway', 'router', 'nas');
  assert.equal(reachOf(story, 'gateway'), 2);
  await story.pass(10, 'gateway');
  assert.equal(reachOf(story, 'gateway'), 3);
});

test('a group rests on a member that cannot be judged once too few others are well', async () => {
  const Groups = [{ Name: 'uplink', Members: ['a', 'b', 'c'], DownLimit: 2 }];
  const story = await allUp({ Peers: peers('a', 'b', 'c', { Name: 'nas', Depends: 'uplink' }), Groups }, 'a', 'b', 'c');
  assert.equal(reachOf(story, 'a'), 1);
  await story.pass(10, 'a', 'c');
  assert.equal(reachOf(story, 'a'), 3);
});

test('a group of peers that are heard still vouches for its children', async () => {
  const Groups = [{ Name: 'site', Members: ['router'], Depends: 'gateway' }];
  const Peers = peers('gateway', 'router', { Name: 'nas', Depends: 'site' });
  assert.equal(reachOf(await allUp({ Peers, Groups }, 'gateway', 'router', 'nas'), 'gateway'), 2);
});
