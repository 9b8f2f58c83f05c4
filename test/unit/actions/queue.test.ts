import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as turn } from 'node:timers/promises';
import { ActionQueue, MOST_PROCESSES } from '../../../src/actions/queue.js';

test('jobs run in order for each monitor, never overlap themselves, and are bounded', async () => {
  const [queue, started, finishers] = [new ActionQueue(), [], []];
  const add = (monitor, key) =>
    queue.add(monitor, {
      key,
      isRepair: true,
      run: () => new Promise((resolve) => started.push(`${monitor}${key}`) && finishers.push(resolve)),
    });
  for (const key of 'aab') add(0, key);
  for (let monitor = 1; monitor < 50; monitor++) add(monitor, 'c');
  await turn();
  assert.equal(started.length, MOST_PROCESSES);
  for (; finishers.length > 0; await turn()) finishers.shift()();
  assert.deepEqual([started.length, started.filter((job) => job[0] === '0')], [51, ['0a', '0b']]);
});
