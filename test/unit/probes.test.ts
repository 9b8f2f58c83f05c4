import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { readIcmpError } from '../../src/icmp/error-message.js';
import { Packet } from '../../src/icmp/socket.js';
import { expand } from '../../src/library/destinations.js';
import { runCheck } from '../../src/probe/check.js';
import { Statistics } from '../../src/probe/statistics.js';
import { Target } from '../../src/probe/target.js';
import { Trend } from '../../src/probe/trend.js';
import { load } from '../support/config.js';
import { icmp, ipv4 } from '../support/packets.js';
import { holds, refusesOnlyWithUsageErrors, textOf } from '../support/properties.js';
import { Story } from '../support/story.js';

test('statistics match their definitions', () => {
  const statistics = new Statistics();
  for (const rtt of [2, 4, undefined, 4, 10]) statistics.add({ ok: rtt !== undefined, rtt, bytes: 64, ttl: 9 });
  const { sent, lossPercent, minMs, meanMs, medianMs, maxMs, stddevMs, jitterMs, bytes, ttl } = statistics.figures();
  assert.deepEqual(
    [sent, lossPercent, minMs, meanMs, medianMs, maxMs, stddevMs, jitterMs, bytes, ttl],
    [5, 20, 2, 5, 4, 10, 3, 2.667, 256, 9],
  );
});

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

test('an ICMP error with any tail is read without leaving the packet', () => {
  const quote = Buffer.concat([ipv4('10.0.0.1', '10.0.0.2', icmp(8))], 128);
  const object = fc
    .tuple(fc.constantFrom(1, 2), fc.nat(255), fc.uint8Array({ maxLength: 30 }))
    .map(([kind, subtype, body]) => [0, body.length + 4, kind, subtype, ...body]);
  holds(
    fc.constantFrom(4, 6),
    fc.constantFrom(1, 3, 11, 12),
    fc.array(object),
    fc.nat(250),
    (family, type, objects, length) => {
      const bytes = Uint8Array.from(
        icmp(type, 0, Buffer.concat([Buffer.alloc(4), quote, Buffer.from([0x20, 0, 0, 0, ...objects.flat()])])),
      ).slice(0, 8 + length);
      const error = readIcmpError(
        Object.assign(new Packet(family, new DataView(bytes.buffer)), { length: bytes.length }),
      );
      assert.equal(error !== undefined, family === 4 && type !== 1 && length >= 28);
    },
  );
});

test('ranges expand lazily, and anything else is a clear error', () => {
  const ends = (text) => [expand(text).size, expand(text).at(0).host, expand(text).at(expand(text).size - 1).host];
  assert.deepEqual(ends('10.0.0.0/8'), [16_777_214, '10.0.0.1', '10.255.255.254']);
  assert.deepEqual(ends('fd00::ffff:fffe-fd00::1:0:1'), [4, 'fd00::ffff:fffe', 'fd00::1:0:1']);
  assert.deepEqual(ends('my-host.example'), [1, 'my-host.example', 'my-host.example']);
  refusesOnlyWithUsageErrors(textOf(['10.0.0.1', '::1', '-', '/', '9', '.', 'a', '%']), expand);
});

const TARGETS = {
  DownThreshold: 1,
  Targets: [
    { Name: 'gateway', Destination: '10.0.0.1' },
    { Name: 'site', Destination: '10.0.0.2', Depends: 'gateway', DownThreshold: 0 },
  ],
};

test("a target's failure counts only once its parent has answered since", async () => {
  for (const [isParentUp, expected] of [
    [true, ['site is Down']],
    [false, ['gateway is Down']],
  ]) {
    const story = new Story(TARGETS);
    for (const name of ['gateway', 'gateway', 'site', 'site']) story.check(name, true);
    await story.pass(1);
    story.check('site', false);
    await story.pass(5);
    assert.deepEqual(story.news(), ['gateway is Up', 'site is Up']);
    story.check('gateway', isParentUp);
    story.check('gateway', isParentUp);
    await story.pass(5);
    assert.deepEqual(story.news(), expected);
  }
});

test('a check that spans a freeze is excused, but not for ever', async () => {
  const story = new Story({ Targets: [{ Name: 'a', Destination: '10.0.0.1', DownThreshold: 0, InitialState: 'up' }] });
  for (const expected of [[], [], ['a is Down']]) {
    const startedAt = story.node.pipeline.timeline.now();
    story.node.freeze(5000);
    await story.pass(6);
    story.check('a', false, { startedAt });
    await story.pass(1);
    assert.deepEqual(story.news(), expected);
  }
});
