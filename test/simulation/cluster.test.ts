import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Repeats } from '../../src/cluster/repeats.js';
import { Transitions } from '../../src/cluster/transitions.js';
import { ClusterWorld } from './cluster/cluster-world.js';
import { simulate } from './cluster/invariants.js';

const SCHEDULES = Number(process.env.SCHEDULES ?? 100);
const makeWorld = (seed) => new ClusterWorld(seed);

test(`${SCHEDULES} schedules on three nodes miss no outage, invent none, and keep the order`, async (context) => {
  const { complaints, downs, duplicates, faults } = await simulate(makeWorld, SCHEDULES);
  assert.deepEqual(complaints, []);
  assert.ok(downs > SCHEDULES && faults.has('partition') && faults.has('crash'));
  context.diagnostic(`${downs} outages reported, ${duplicates} duplicates`);
});

// The first shows in about one schedule of 300, so its search starts near one.
for (const [fault, owner, method, firstSeed] of [
  ['nothing is repeated after a partition', Repeats, 'enqueue', 310],
  ["other nodes' turns are ignored", Transitions, 'take', 0],
]) {
  test(`it catches a planted fault: ${fault}`, async (context) => {
    context.mock.method(owner.prototype, method, () => []);
    assert.notDeepEqual((await simulate(makeWorld, 600, firstSeed)).complaints, []);
  });
}
