import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { gapBetween } from '../../../src/monitor/evidence.js';
import { RUN_OUT, SilenceClock } from '../../../src/monitor/silence-clock.js';
import { holds } from '../../support/properties.js';

const TIMEOUT = 30_000;

function leftAfterGap(silence, length) {
  const clock = new SilenceClock(0);
  clock.pause(gapBetween(silence, silence + length), TIMEOUT);
  return clock.timeLeft(TIMEOUT, silence + length);
}

/** Plays spans of listening, each followed by a gap, and calls `visit` after each gap. */
function play(steps, visit) {
  const clock = new SilenceClock(0);
  let [now, listened] = [0, 0];
  for (const [span, length] of steps) {
    const gap = gapBetween(now + span, now + span + length);
    const leftBefore = clock.timeLeft(TIMEOUT, gap.since);
    clock.pause(gap, TIMEOUT);
    [now, listened] = [gap.until, listened + span];
    visit({ clock, gap, listened, leftBefore, left: clock.timeLeft(TIMEOUT, now) });
  }
}

const STEPS = fc.array(fc.tuple(fc.nat(TIMEOUT), fc.oneof(fc.nat(TIMEOUT / 5), fc.nat(10 * TIMEOUT))));

test('a gap is long from a tenth of the timeout on, and earns nothing past three timeouts', () => {
  assert.equal(leftAfterGap(20_000, 2999), 10_000);
  assert.equal(leftAfterGap(20_000, 3000), 30_000);
  assert.equal(leftAfterGap(60_000, 3000), 30_000);
  assert.equal(leftAfterGap(80_000, 1e9), 10_000);
  assert.equal(leftAfterGap(90_000, 1e9), 0);
});

test('the silence is exactly the time spent listening', () => {
  holds(STEPS, (steps) =>
    play(steps, ({ clock, gap, listened }) => assert.equal(clock.read(gap.until).silence, listened)),
  );
});

test('a short gap leaves the time that was left, and a long one a timeout, within three in all', () => {
  holds(STEPS, (steps) =>
    play(steps, ({ gap, listened, leftBefore, left }) => {
      assert.equal(left, gap.length < TIMEOUT / 10 ? leftBefore : Math.min(TIMEOUT, 3 * TIMEOUT - listened));
    }),
  );
});

test('a gap that is given twice counts once', () => {
  holds(STEPS, (steps) =>
    play(steps, ({ clock, gap }) => {
      const before = clock.read(gap.until + 1000);
      clock.pause(gap, TIMEOUT);
      assert.deepEqual(clock.read(gap.until + 1000), before);
    }),
  );
});

test('a clock that is made from a reading runs on like the original', () => {
  holds(STEPS, fc.nat(TIMEOUT), fc.nat(TIMEOUT), (steps, absence, later) =>
    play(steps, ({ clock, gap: { until } }) => {
      clock.excuse(Math.min(absence, clock.read(until).silence));
      const copy = new SilenceClock(until, clock.read(until));
      assert.equal(copy.timeLeft(TIMEOUT, until + later), clock.timeLeft(TIMEOUT, until + later));
    }),
  );
});

test("only the longest of the parents' absences is excused", () => {
  holds(fc.array(fc.nat(TIMEOUT)), (absences) => {
    const clock = new SilenceClock(0);
    for (const absence of absences) clock.excuse(absence);
    assert.equal(clock.timeLeft(TIMEOUT, TIMEOUT), Math.max(0, ...absences));
  });
});

test('a clock that has run out stays so through a short gap, and starts again after a long one', () => {
  const clock = new SilenceClock(0, RUN_OUT);
  clock.pause(gapBetween(1000, 2000), TIMEOUT);
  assert.equal(clock.timeLeft(TIMEOUT, 2000), -Infinity);
  clock.pause(gapBetween(3000, 9000), TIMEOUT);
  assert.equal(clock.timeLeft(TIMEOUT, 9000), TIMEOUT);
});

test('no more is excused across a gap or a restart than had been counted', () => {
  const clock = new SilenceClock(0);
  clock.excuse(5000);
  assert.equal(clock.read(1000).excused, 1000);
  clock.pause(gapBetween(1000, 1001), TIMEOUT);
  assert.equal(clock.timeLeft(TIMEOUT, 1001), TIMEOUT);
});
