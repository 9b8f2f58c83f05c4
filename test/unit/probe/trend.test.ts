import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Trend } from '../../../src/probe/trend.js';

test('a trend keeps a day in a fixed number of points', () => {
  const trend = new Trend(30_000, 0);
  for (let at = 0; at < 3 * 86_400_000; at += 30_000)
    trend.add(at, at % 60_000 ? { latency: 10, lossPercent: 0 } : { lossPercent: 100 });
  const points = trend.points();
  assert.deepEqual(
    [points.length, points[5].latency, points[5].lossPercent, Math.round((points[95].at - points[0].at) / 3_600_000)],
    [96, 10, 50, 25],
  );
});
