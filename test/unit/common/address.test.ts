import assert from 'node:assert/strict';
import { test } from 'node:test';
import { formatAddress, parseNetwork } from '../../../src/common/address.js';
import { refusesOnlyWithUsageErrors, textOf } from '../../support/properties.js';

test('networks lose their host bits, and a mapped address is IPv4', () => {
  const show = (text) => `${formatAddress(parseNetwork(text))}/${parseNetwork(text).prefix}`;
  assert.deepEqual(['127.1.0.9/16', '10.0.0.1', '2001:DB8::1/33', '::ffff:10.0.0.9/120', '0.0.0.0/0'].map(show), [
    '127.1.0.0/16',
    '10.0.0.1/32',
    '2001:db8::/33',
    '10.0.0.0/24',
    '0.0.0.0/0',
  ]);
});

test('spellings that parsers read differently are refused, with the reason', () => {
  for (const text of ['010.0.0.1', '0x7f.0.0.1', '::ffff:010.0.0.1'])
    assert.throws(() => parseNetwork(text), /leading 0/);
  for (const text of ['10.1', '2130706433', '10.1/16']) assert.throws(() => parseNetwork(text), /missing numbers/);
  for (const text of ['10.0.0.0/33', '10.0.0.0/', '10.0.0.0/08', '::/129', '10.0.0.0/255.0.0.0'])
    assert.throws(() => parseNetwork(text), /prefix length/);
  refusesOnlyWithUsageErrors(textOf('019af.:/%x'), parseNetwork);
});
