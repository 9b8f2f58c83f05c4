import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { formatDuration, parseDuration } from '../../../src/common/duration.js';
import { UsageError } from '../../../src/common/errors.js';
import { holds, refusesOnlyWithUsageErrors, textOf } from '../../support/properties.js';

test("durations are Go's, plus days", () => {
  const expected = {
    '300ms': 300,
    '1.5h': 5_400_000,
    '2h45m': 9_900_000,
    '.5s': 500,
    '5.s': 5000,
    '+1m': 60_000,
    0: 0,
    '2000µs': 2,
    '2000us': 2,
    '1000000ns': 1,
    '1d12h': 129_600_000,
  };
  for (const [text, milliseconds] of Object.entries(expected)) assert.equal(parseDuration(text), milliseconds, text);
  for (const text of ['', '5', 's', '-1s', '1 s', '1x', '1e3s', '1s2', '.s', '1M', '9999d'])
    assert.throws(() => parseDuration(text), UsageError, text);
});

test('a duration is the sum of its terms', () => {
  holds(
    fc.nat(99),
    fc.nat(99),
    fc.nat(9999),
    (hours, minutes, ms) => parseDuration(`${hours}h${minutes}m${ms}ms`) === (hours * 60 + minutes) * 60_000 + ms,
  );
});

test('any text is a finite duration or a clear error', () => {
  refusesOnlyWithUsageErrors(textOf('0123456789.+-nuµmshd e'), (text) =>
    assert.ok(parseDuration(text) >= 0 && parseDuration(text) < Infinity),
  );
});

test('durations print their two largest units', () => {
  assert.deepEqual([250, 1500, 59_600, 3_725_000, 86_460_000].map(formatDuration), [
    '250ms',
    '1.5s',
    '1m',
    '1h 2m',
    '1d',
  ]);
});
