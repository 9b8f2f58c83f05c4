import assert from 'node:assert/strict';
import { SocketAddress } from 'node:net';
import { test } from 'node:test';
import fc from 'fast-check';
import { formatAddress, parseAddress, parseNetwork } from '../../src/common/address.js';
import { formatDuration, parseDuration } from '../../src/common/duration.js';
import { UsageError } from '../../src/common/errors.js';
import { isEchoRequest, readIpv4 } from '../../src/icmp/codec.js';
import { readIpv6Text } from '../../src/icmp/raw/source-text.js';
import { Packet } from '../../src/icmp/socket.js';
import { checksum, icmp, ipv4 } from '../support/packets.js';
import { holds, refusesOnlyWithUsageErrors, textOf } from '../support/properties.js';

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
