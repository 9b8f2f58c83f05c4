import { formatAddress, type Address, type Family, type Words } from '../common/address.js';

export const SOURCE_WORDS = 5;
/** Added to the family of a heartbeat that came over HTTP. */
const OVER_HTTP = 0x100;

export interface Span {
  readonly since: number;
  readonly until: number;
}

/** When each monitor was last heard, and from where, by position in the configuration. */
export class Sightings {
  /** -Infinity for never. */
  readonly at: Float64Array;
  /** For each monitor: the family (0 for none), then the address. */
  readonly sources: Int32Array;

  constructor(size: number) {
    this.at = new Float64Array(size).fill(-Infinity);
    this.sources = new Int32Array(size * SOURCE_WORDS);
  }

  note(index: number, time: number, family: Family, source: Words): void {
    const { sources } = this;
    const start = index * SOURCE_WORDS;
    this.at[index] = time;
    sources[start] = family;
    sources[start + 1] = source.a;
    sources[start + 2] = source.b;
    sources[start + 3] = source.c;
    sources[start + 4] = source.d;
  }

  noteRequest(index: number, time: number, source: Address): void {
    this.note(index, time, source.family, source);
    this.sources[index * SOURCE_WORDS] = source.family + OVER_HTTP;
  }

  /** How it was last heard. */
  wayOf(index: number): 'ping' | 'http' | undefined {
    const family = this.sources[index * SOURCE_WORDS];
    if (!family) return undefined;
    return family & OVER_HTTP ? 'http' : 'ping';
  }

  copy(index: number, from: Sightings, fromIndex: number): void {
    this.at[index] = from.at[fromIndex] ?? -Infinity;
    for (let word = 0; word < SOURCE_WORDS; word++)
      this.sources[index * SOURCE_WORDS + word] = from.sources[fromIndex * SOURCE_WORDS + word] ?? 0;
  }

  addressOf(index: number): Address | undefined {
    const [first = 0, a = 0, b = 0, c = 0, d = 0] = this.sources.subarray(index * SOURCE_WORDS);
    const family = first & ~OVER_HTTP;
    return family === 4 || family === 6 ? { family, a, b, c, d } : undefined;
  }

  sourceOf(index: number): string | undefined {
    const address = this.addressOf(index);
    return address && formatAddress(address);
  }
}
