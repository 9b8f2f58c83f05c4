import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { readIcmpError } from '../../../src/icmp/error-message.js';
import { Packet } from '../../../src/icmp/socket.js';
import { icmp, ipv4 } from '../../support/packets.js';
import { holds } from '../../support/properties.js';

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
