import { formatWords, type Family, type Words } from '../common/address.js';

export const SOURCE_WORDS = 5;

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

  copy(index: number, from: Sightings, fromIndex: number): void {
    this.at[index] = from.at[fromIndex] ?? -Infinity;
    for (let word = 0; word < SOURCE_WORDS; word++)
      this.sources[index * SOURCE_WORDS + word] = from.sources[fromIndex * SOURCE_WORDS + word] ?? 0;
  }

  sourceOf(index: number): string | undefined {
    const [family, a = 0, b = 0, c = 0, d = 0] = this.sources.subarray(
      index * SOURCE_WORDS,
      (index + 1) * SOURCE_WORDS,
    );
    return family === 4 || family === 6 ? formatWords(family, { a, b, c, d }) : undefined;
  }
}
