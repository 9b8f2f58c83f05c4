import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { isEchoRequest, readIpv4 } from '../../../src/icmp/codec.js';
import { Packet } from '../../../src/icmp/socket.js';
import { checksum, icmp, ipv4 } from '../../support/packets.js';
import { holds } from '../../support/properties.js';

function isHeartbeat(bytes) {
  const packet = new Packet(4, new DataView(Uint8Array.from(bytes).buffer));
  return readIpv4(packet, 0, bytes.length, undefined) && isEchoRequest(packet);
}

const echoes = fc
  .tuple(fc.uint8Array({ minLength: 4, maxLength: 200 }), fc.nat(10))
  .map(([rest, optionWords]) =>
    ipv4('10.0.0.1', '10.0.0.2', icmp(8, 0, Buffer.from(rest)), Array(4 * optionWords).fill(1)),
  );

test('an echo request counts whatever its payload and IP options, until a bit flips or it is cut short', () => {
  holds(echoes, fc.nat(), (bytes, position) => {
    assert.ok(isHeartbeat(bytes));
    assert.ok(!isHeartbeat(bytes.subarray(0, position % bytes.length)));
    const start = (bytes[0] & 15) * 4;
    bytes[start + ((position >> 3) % (bytes.length - start))] ^= 1 << (position & 7);
    assert.ok(!isHeartbeat(bytes));
  });
});

test('the largest packet, with every bit set, has the right checksum', () => {
  assert.ok(isHeartbeat(ipv4('10.0.0.1', '10.0.0.2', icmp(8, 0, Buffer.alloc(65511, 0xff)))));
});

test('arbitrary bytes are read without a fault, and count only with a valid checksum', () => {
  holds(fc.uint8Array({ maxLength: 70 }), fc.integer({ min: 0x40, max: 0x4f }), (rest, first) => {
    const bytes = ipv4('10.0.0.1', '10.0.0.2', Buffer.from(rest));
    bytes[0] = first;
    const message = bytes.subarray((first & 15) * 4);
    assert.equal(
      isHeartbeat(bytes),
      first >= 0x45 && message.length >= 8 && message[0] === 8 && message[1] === 0 && checksum(message) === 0,
    );
  });
});
