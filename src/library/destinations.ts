import {
  formatAddress,
  looksLikeAddress,
  parseAddress,
  parseNetwork,
  wordMask,
  type Address,
} from '../common/address.js';
import { UsageError } from '../common/errors.js';
import { quote } from '../common/text.js';
import { parseDestination } from '../config/probe-settings.js';

/** As many as an IPv4 /8. */
const LARGEST_RANGE = 2 ** 24;

/** The hosts that one destination stands for, made one at a time. */
export interface Expansion {
  readonly size: number;
  at(position: number): { readonly host: string; readonly address: Address | undefined };
}

function toNumber({ family, a, b, c, d }: Address): bigint {
  return (family === 4 ? [a] : [a, b, c, d]).reduce((sum, word) => (sum << 32n) | BigInt(word >>> 0), 0n);
}

function plus(first: Address, step: number): Address {
  if (first.family === 4) return { family: 4, a: (first.a + step) | 0, b: 0, c: 0, d: 0 };
  const sum = toNumber(first) + BigInt(step);
  const word = (shift: bigint): number => Number(BigInt.asIntN(32, sum >> shift));
  return { family: 6, a: word(96n), b: word(64n), c: word(32n), d: word(0n), zone: first.zone };
}

function range(text: string, first: Address, size: number): Expansion {
  if (size < 1) throw new UsageError(`${quote(text)} ends before it starts. Write the lower address first.`);
  if (size > LARGEST_RANGE)
    throw new UsageError(
      `${quote(text)} holds more than ${LARGEST_RANGE} addresses, the size of an IPv4 /8. Choose a smaller range.`,
    );
  return {
    size,
    at(position) {
      const address = plus(first, position);
      return { host: formatAddress(address), address };
    },
  };
}

/** Reads a name, an address, a CIDR, or a range such as `10.0.0.5-10.0.1.9` or `10.0.0.5-20`. */
export function expand(text: string): Expansion {
  if (/^[^/]+\/\d*$/.test(text)) {
    const network = parseNetwork(text);
    // The first and last addresses of an IPv4 network are not hosts, except in a /31 or /32.
    const reserved = network.family === 4 && ~wordMask(network.prefix) >>> 0 > 1 ? 1 : 0;
    return range(
      text,
      plus(network, reserved),
      2 ** ((network.family === 4 ? 32 : 128) - network.prefix) - 2 * reserved,
    );
  }
  const [, from = '', to = ''] = /^([^-%]*[.:][^-%]*)-([^-]+)$/.exec(text) ?? [];
  if (looksLikeAddress(from) && looksLikeAddress(to)) {
    const first = parseAddress(from);
    const last = parseAddress(/[.:]/.test(to) ? to : from.replace(/[^.:]*$/, to));
    if (first.family !== last.family)
      throw new UsageError(`${quote(text)} mixes IPv4 and IPv6. Use one family in a range.`);
    return range(text, first, Number(toNumber(last) - toNumber(first)) + 1);
  }
  const host = parseDestination(text);
  return { size: 1, at: () => ({ host, address: undefined }) };
}
