import { wordMask, type Family, type Network, type Words } from './address.js';

export const NO_MATCH = -1;

// A slot is the four masked words, a tag for the family, prefix length and scope, and the value.
const SLOT = 6;
const TAG = 4;
const VALUE = 5;

/**
 * Maps networks to numbers so that the first one added wins, with one hash probe per distinct prefix length.
 *
 * A network inside an earlier one can never win, so it is not stored. Among the rest, the longest match is the first.
 * Each `scope` (below 2^22) is a separate set of networks.
 */
export class PrefixTable {
  readonly #slots: Int32Array;
  readonly #mask: number;
  /** The prefix lengths in use, longest first. */
  readonly #ipv4Lengths: number[] = [];
  readonly #ipv6Lengths: number[] = [];

  /** `capacity` is the most networks that will be added. */
  constructor(capacity: number) {
    const size = 2 ** Math.ceil(Math.log2(capacity * 1.5 + 2));
    this.#slots = new Int32Array(size * SLOT);
    this.#mask = size - 1;
  }

  /** Returns the value of an earlier network that contains this one, or NO_MATCH if it was stored. */
  add(network: Network, value: number, scope = 0): number {
    const { family, prefix, a, b, c, d } = network;
    const earlier = this.find(family, network, scope, prefix);
    if (earlier !== NO_MATCH) return earlier;
    const slot = this.#slotOf(family, network, prefix, scope);
    this.#slots.set([a, b, c, d, tagOf(family, prefix, scope), value], slot);
    const lengths = family === 4 ? this.#ipv4Lengths : this.#ipv6Lengths;
    if (!lengths.includes(prefix)) {
      lengths.push(prefix);
      lengths.sort((left, right) => right - left);
    }
    return NO_MATCH;
  }

  /** The value of the first network that contains the address and has a prefix of at most `longest` bits. */
  find(family: Family, address: Words, scope = 0, longest = 128): number {
    const lengths = family === 4 ? this.#ipv4Lengths : this.#ipv6Lengths;
    for (let index = 0; index < lengths.length; index++) {
      const prefix = lengths[index] ?? 0;
      if (prefix > longest) continue;
      const slot = this.#slotOf(family, address, prefix, scope);
      if (this.#slots[slot + TAG] !== 0) return this.#slots[slot + VALUE] ?? NO_MATCH;
    }
    return NO_MATCH;
  }

  /** Whether this very network is stored, and so wins over any wider one. */
  has(network: Network, scope = 0): boolean {
    return this.#slots[this.#slotOf(network.family, network, network.prefix, scope) + TAG] !== 0;
  }

  /** Where this network is, or else the empty slot where it belongs. */
  #slotOf(family: Family, address: Words, prefix: number, scope: number): number {
    const a = address.a & wordMask(prefix);
    const b = address.b & wordMask(prefix - 32);
    const c = address.c & wordMask(prefix - 64);
    const d = address.d & wordMask(prefix - 96);
    const tag = tagOf(family, prefix, scope);
    const slots = this.#slots;
    for (let probe = mix(mix(mix(mix(mix(tag) ^ d) ^ c) ^ b) ^ a); ; probe++) {
      const slot = (probe & this.#mask) * SLOT;
      const found = slots[slot + TAG];
      if (found === 0) return slot;
      if (found === tag && slots[slot] === a && slots[slot + 1] === b && slots[slot + 2] === c && slots[slot + 3] === d)
        return slot;
    }
  }
}

/** Never 0, which marks an empty slot. */
function tagOf(family: Family, prefix: number, scope: number): number {
  return (scope << 9) | (family === 4 ? 0 : 256) | (prefix + 1);
}

function mix(word: number): number {
  const spread = Math.imul(word ^ (word >>> 16), 0x9e3779b1);
  return spread ^ (spread >>> 15);
}
