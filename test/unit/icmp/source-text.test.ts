import assert from 'node:assert/strict';
import { SocketAddress } from 'node:net';
import { test } from 'node:test';
import fc from 'fast-check';
import { parseAddress } from '../../../src/common/address.js';
import { readIpv6Text } from '../../../src/icmp/raw/source-text.js';
import { holds } from '../../support/properties.js';

test("raw-socket's source text reads like any IPv6 address", () => {
  holds(
    fc.array(fc.oneof(fc.constant(0), fc.constant(0), fc.nat(0xfffe)), { minLength: 8, maxLength: 8 }),
    (groups) => {
      const full = groups.map((group) => group.toString(16)).join(':');
      const words = { family: 6, a: 1, b: 1, c: 1, d: 1 };
      readIpv6Text(new SocketAddress({ address: full, family: 'ipv6' }).address, words);
      assert.deepEqual(words, parseAddress(full));
    },
  );
});
