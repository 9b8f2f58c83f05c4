import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Statistics } from '../../../src/probe/statistics.js';

test('statistics match their definitions', () => {
  const statistics = new Statistics();
  for (const rtt of [2, 4, undefined, 4, 10]) statistics.add({ ok: rtt !== undefined, rtt, bytes: 64, ttl: 9 });
  const { sent, lossPercent, minMs, meanMs, medianMs, maxMs, stddevMs, jitterMs, bytes, ttl } = statistics.figures();
  assert.deepEqual(
    [sent, lossPercent, minMs, meanMs, medianMs, maxMs, stddevMs, jitterMs, bytes, ttl],
    [5, 20, 2, 5, 4, 10, 3, 2.667, 256, 9],
  );
});
