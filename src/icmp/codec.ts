import type { Family, Words } from '../common/address.js';
import type { Packet } from './socket.js';

export const HEADER_LENGTH = 8;
export const PROTOCOL = { 4: 1, 6: 58 } as const;
export const ECHO_REQUEST = { 4: 8, 6: 128 } as const;
export const ECHO_REPLY = { 4: 0, 6: 129 } as const;

/** The Internet checksum's sum: 0xffff over a valid message. */
export function onesComplementSum(view: DataView, start: number, length: number, initial = 0): number {
  const end = start + length;
  let sum = initial;
  let offset = start;
  // 65,535 bytes sum to less than 2^31, so this stays in a machine integer.
  for (; offset + 4 <= end; offset += 4) {
    const word = view.getInt32(offset);
    sum = (sum + (word >>> 16) + (word & 0xffff)) | 0;
  }
  for (let shift = 8; offset < end; offset++, shift ^= 8) sum += view.getUint8(offset) << shift;
  sum = (sum >>> 16) + (sum & 0xffff);
  return (sum + (sum >>> 16)) & 0xffff;
}

function sumOfWords({ a, b, c, d }: Words): number {
  return (a >>> 16) + (a & 0xffff) + (b >>> 16) + (b & 0xffff) + (c >>> 16) + (c & 0xffff) + (d >>> 16) + (d & 0xffff);
}

/** ICMPv6's checksum covers both addresses as well as the message. */
export function icmpv6Sum(view: DataView, start: number, length: number, source: Words, destination: Words): number {
  const addresses = sumOfWords(source) + sumOfWords(destination) + length + PROTOCOL[6];
  return onesComplementSum(view, start, length, (addresses >>> 16) + (addresses & 0xffff));
}

/**
 * Fills in `packet` from an IPv4 datagram, and says whether it holds a whole ICMP message. A raw IPv4 socket gets its
 * copy before the kernel has checked anything past the IP header.
 */
export function readIpv4(
  packet: Packet,
  offset: number,
  length: number,
  destinations: readonly Words[] | undefined,
): boolean {
  const { view } = packet;
  if (length < 20 + HEADER_LENGTH) return false;
  const versionAndLength = view.getUint8(offset);
  const headerLength = (versionAndLength & 15) * 4;
  if (versionAndLength >> 4 !== 4 || headerLength < 20 || length < headerLength + HEADER_LENGTH) return false;
  if (view.getUint16(offset + 2) !== length || view.getUint8(offset + 9) !== PROTOCOL[4]) return false;
  if (destinations && !hasIpv4(destinations, view.getInt32(offset + 16))) return false;
  packet.start = offset + headerLength;
  packet.length = length - headerLength;
  packet.ttl = view.getUint8(offset + 8);
  packet.source.a = view.getInt32(offset + 12);
  return onesComplementSum(view, packet.start, packet.length) === 0xffff;
}

function hasIpv4(addresses: readonly Words[], word: number): boolean {
  for (const address of addresses) if (address.a === word) return true;
  return false;
}

/** Type and code together, since an echo's code must be 0. */
function isEcho({ view, start, length }: Packet, type: number): boolean {
  return length >= HEADER_LENGTH && view.getUint16(start) === type << 8;
}

export function isEchoRequest(packet: Packet): boolean {
  return isEcho(packet, packet.family === 4 ? ECHO_REQUEST[4] : ECHO_REQUEST[6]);
}

export function isEchoReply(packet: Packet): boolean {
  return isEcho(packet, packet.family === 4 ? ECHO_REPLY[4] : ECHO_REPLY[6]);
}

/** Completes an echo request whose data is in place. `key` is the identifier and the sequence number. */
export function writeEchoHeader(
  view: DataView,
  offset: number,
  length: number,
  family: Family,
  key: number,
  code = 0,
): void {
  view.setInt32(offset, (ECHO_REQUEST[family] << 24) | (code << 16));
  view.setInt32(offset + 4, key);
  // The kernel fills in ICMPv6's checksum.
  if (family === 4) view.setUint16(offset + 2, ~onesComplementSum(view, offset, length));
}
