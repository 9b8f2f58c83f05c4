import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Strangers } from '../../../src/heartbeat/strangers.js';

test('millions of unknown sources leave a bounded list with the newest first', () => {
  const strangers = new Strangers();
  for (let a = 1; a <= 2_000_000; a++) strangers.note(a, 4, { a, b: 0, c: 0, d: 0 });
  assert.equal(strangers.since(0).length, 64);
  assert.equal(strangers.since(0)[0].source, '0.30.132.128');
});
