import assert from 'node:assert/strict';
import { test } from 'node:test';
import { runCheck } from '../../../src/probe/check.js';
import { Target } from '../../../src/probe/target.js';
import { load } from '../../support/config.js';

test('a retest overturns a failure, and only so many are made', async () => {
  const [{ probe, check }] = load({ Targets: [{ Destination: '10.0.0.1', Retests: 2, NumPings: 2 }] }).config.monitors;
  for (const [firstReply, expected] of [
    [5, [5, undefined]],
    [7, [6, 'timeout']],
  ]) {
    let sent = 0;
    const prober = {
      attempt: async () => (++sent === firstReply ? { ok: true, rtt: 1 } : { ok: false, reason: 'timeout' }),
      sleepUntil: () => undefined,
    };
    const { failure } = await runCheck(prober, new Target('10.0.0.1', probe, check), new AbortController().signal);
    assert.deepEqual([sent, failure?.reason], expected);
  }
});

test("MaxLatency fails a check only by time that was not lastseen's own", async () => {
  const [{ probe, check }] = load({ Targets: [{ Destination: '10.0.0.1', MaxLatency: '100ms' }] }).config.monitors;
  for (const [rtt, stalled, expected] of [
    [90, 80, 'passed'],
    [150, 0, 'failed'],
    [150, 80, 'not made'],
    [250, 80, 'failed'],
  ]) {
    const prober = { attempt: async () => ({ ok: true, rtt, stalled }), sleepUntil: () => undefined };
    const { failure } = await runCheck(prober, new Target('10.0.0.1', probe, check), new AbortController().signal);
    assert.equal(failure ? (failure.isOwn ? 'not made' : 'failed') : 'passed', expected);
  }
});
