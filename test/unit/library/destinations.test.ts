import assert from 'node:assert/strict';
import { test } from 'node:test';
import { expand } from '../../../src/library/destinations.js';
import { refusesOnlyWithUsageErrors, textOf } from '../../support/properties.js';

test('ranges expand lazily, and anything else is a clear error', () => {
  const ends = (text) => [expand(text).size, expand(text).at(0).host, expand(text).at(expand(text).size - 1).host];
  assert.deepEqual(ends('10.0.0.0/8'), [16_777_214, '10.0.0.1', '10.255.255.254']);
  assert.deepEqual(ends('fd00::ffff:fffe-fd00::1:0:1'), [4, 'fd00::ffff:fffe', 'fd00::1:0:1']);
  assert.deepEqual(ends('my-host.example'), [1, 'my-host.example', 'my-host.example']);
  refusesOnlyWithUsageErrors(textOf(['10.0.0.1', '::1', '-', '/', '9', '.', 'a', '%']), expand);
});
