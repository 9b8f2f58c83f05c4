import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { coveringRanges } from '../../../src/heartbeat/shedding/ranges.js';
import { holds } from '../../support/properties.js';

const key = fc.oneof(fc.nat(40), fc.integer({ min: 0, max: 2 ** 32 - 1 }));
const isIn = (ranges, value) => ranges.some(([first, last]) => first <= value && value <= last);

test('the ranges hold every key, are no more than allowed, and leave out a stranger when there is room', () => {
  holds(fc.array(key, { minLength: 1, maxLength: 30 }), fc.integer({ min: 1, max: 8 }), key, (keys, most, stranger) => {
    const ranges = coveringRanges(Uint32Array.from(keys).sort(), most, [stranger]);
    assert.ok(ranges.length <= most && keys.every((value) => isIn(ranges, value)));
    if (most > 1) assert.equal(isIn(ranges, stranger), keys.includes(stranger));
  });
});

test('otherwise the widest gaps stay open', () => {
  assert.deepEqual(coveringRanges(Uint32Array.of(1, 2, 10, 50, 51, 200), 3, []).join(' '), '1,10 50,51 200,200');
});
