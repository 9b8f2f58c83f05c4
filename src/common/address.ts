import type ipaddrTypes from 'ipaddr.js';
import { UsageError } from './errors.js';
import { require } from './require.js';
import { quote } from './text.js';

const ipaddr = require('ipaddr.js') as typeof ipaddrTypes;

export type Family = 4 | 6;

/** 128 bits as four signed words, most significant first. An IPv4 address fills `a` alone. */
export interface Words {
  a: number;
  b: number;
  c: number;
  d: number;
}

export interface Address extends Readonly<Words> {
  readonly family: Family;
  /** The interface of a link-local address: the part after `%`. */
  readonly zone?: string | undefined;
}

export interface Network extends Address {
  readonly prefix: number;
}

export function sameWords(left: Words, right: Words): boolean {
  return left.a === right.a && left.b === right.b && left.c === right.c && left.d === right.d;
}

export function readWords(into: Words, family: Family, view: DataView, offset: number): void {
  into.a = view.getInt32(offset);
  into.b = family === 6 ? view.getInt32(offset + 4) : 0;
  into.c = family === 6 ? view.getInt32(offset + 8) : 0;
  into.d = family === 6 ? view.getInt32(offset + 12) : 0;
}

export function writeWords(words: Words, family: Family, view: DataView, offset: number): void {
  view.setInt32(offset, words.a);
  if (family === 4) return;
  view.setInt32(offset + 4, words.b);
  view.setInt32(offset + 8, words.c);
  view.setInt32(offset + 12, words.d);
}

/** The mask for the first `bits` bits of one word; `bits` may lie outside 0 to 32. */
export function wordMask(bits: number): number {
  return bits <= 0 ? 0 : bits >= 32 ? -1 : -1 << (32 - bits);
}

/** Whether the text is meant as an address, valid or not, rather than as a host name. */
export function looksLikeAddress(text: string): boolean {
  return text.includes(':') || /^(0x[\da-f]+|\d+)(\.(0x[\da-f]+|\d*))*$/i.test(text);
}

export function isLoopbackHost(host: string): boolean {
  return /^(localhost|127\.\d+\.\d+\.\d+|::1|\[::1\])$/i.test(host);
}

export function isPrivate(address: string): boolean {
  const range = ipaddr.process(address.replace(/%.*/, '')).range();
  return ['private', 'uniqueLocal', 'carrierGradeNat', 'linkLocal', 'loopback'].includes(range);
}

const FOUR_DECIMALS = /^(?:(?:0|[1-9]\d{0,2})\.){3}(?:0|[1-9]\d{0,2})$/;

function refuseAmbiguous(dotted: string, whole: string): void {
  if (FOUR_DECIMALS.test(dotted) || !looksLikeAddress(dotted)) return;
  const cause = /(^|\.)0[\dx]/i.test(dotted)
    ? 'some programs read a number with a leading 0 as octal or hexadecimal'
    : dotted.split('.').length < 4 && 'programs disagree on where the missing numbers go';
  if (cause)
    throw new UsageError(`${quote(whole)} is ambiguous: ${cause}. Write four plain decimal numbers, such as 10.0.0.1.`);
}

function fromIpv4({ octets }: ipaddrTypes.IPv4): Address {
  return { family: 4, a: octets.reduce((word, octet) => (word << 8) | octet), b: 0, c: 0, d: 0 };
}

export function parseAddress(text: string): Address {
  const [bare = '', zone] = text.split('%', 2);
  const isIpv6 = bare.includes(':');
  if (!isIpv6 || bare.includes('.')) refuseAmbiguous(bare.slice(bare.lastIndexOf(':') + 1), text);
  try {
    if (!isIpv6) return fromIpv4(ipaddr.IPv4.parse(text));
    const parsed = ipaddr.IPv6.parse(bare);
    if (parsed.isIPv4MappedAddress()) return fromIpv4(parsed.toIPv4Address());
    const word = (index: number): number => ((parsed.parts[index] ?? 0) << 16) | (parsed.parts[index + 1] ?? 0);
    const address: Address = { family: 6, a: word(0), b: word(2), c: word(4), d: word(6) };
    return zone ? { ...address, zone } : address;
  } catch {
    throw new UsageError(`${quote(text)} is not an IP address. Write one like 192.0.2.7 or 2001:db8::7.`);
  }
}

/** Reads a CIDR or a bare address, and clears the host bits. */
export function parseNetwork(text: string): Network {
  const slash = text.indexOf('/');
  const { family, a, b, c, d, zone } = parseAddress((slash < 0 ? text : text.slice(0, slash)).trim());
  if (zone) throw new UsageError(`${quote(text)} has a zone. Remove "%${zone}", and name the interface in Interface.`);
  const width = text.includes(':') ? 128 : 32;
  const written = slash < 0 ? String(width) : text.slice(slash + 1).trim();
  // An IPv4-mapped network counts its prefix from the start of the IPv6 address.
  const shortest = family === 4 ? width - 32 : 0;
  if (!/^(0|[1-9]\d*)$/.test(written) || Number(written) > width || Number(written) < shortest) {
    throw new UsageError(
      `${quote(text)} has a bad prefix length. After "/", write a number from ${shortest} to ${width}.`,
    );
  }
  const prefix = Number(written) - shortest;
  return {
    family,
    prefix,
    a: a & wordMask(prefix),
    b: b & wordMask(prefix - 32),
    c: c & wordMask(prefix - 64),
    d: d & wordMask(prefix - 96),
  };
}

export function contains(network: Network, family: Family, address: Words): boolean {
  const isSame = (word: keyof Words, index: number): boolean =>
    ((network[word] ^ address[word]) & wordMask(network.prefix - 32 * index)) === 0;
  return network.family === family && (['a', 'b', 'c', 'd'] as const).every(isSame);
}

export function isOneAddress({ family, prefix }: Network): boolean {
  return prefix === (family === 4 ? 32 : 128);
}

export function overlap(left: Network, right: Network): boolean {
  return contains(left, right.family, right) || contains(right, left.family, left);
}

/** A token is as long as an IPv6 address, and is held as one. */
export function tokenWords(hex: string): Words {
  const word = (index: number): number => parseInt(hex.slice(8 * index, 8 * index + 8), 16) | 0;
  return { a: word(0), b: word(1), c: word(2), d: word(3) };
}

export function formatWords(family: Family, { a, b, c, d }: Words): string {
  if (family === 4) return `${a >>> 24}.${(a >>> 16) & 255}.${(a >>> 8) & 255}.${a & 255}`;
  return new ipaddr.IPv6([a, b, c, d].flatMap((word) => [word >>> 16, word & 0xffff])).toRFC5952String();
}

export function formatAddress(address: Address): string {
  const text = formatWords(address.family, address);
  return address.zone === undefined ? text : `${text}%${address.zone}`;
}
