import type { Address, Family, Words } from '../common/address.js';
import { Sightings } from './sightings.js';

const SLOTS = 64;

export interface Stranger {
  readonly source: string;
  readonly at: number;
}

/** Recent sources that match no peer. A newcomer overwrites whichever shares its slot, so this never grows. */
export class Strangers {
  pings = 0;
  readonly #slots = new Sightings(SLOTS);

  note(time: number, family: Family, source: Words): void {
    this.pings++;
    const hash = Math.imul(source.a ^ source.b ^ source.c ^ source.d, 0x9e3779b1);
    this.#slots.note(hash >>> 26, time, family, source);
  }

  forget(isKnown: (source: Address) => boolean): void {
    for (let slot = 0; slot < SLOTS; slot++) {
      const source = this.#slots.addressOf(slot);
      if (source && isKnown(source)) this.#slots.at[slot] = -Infinity;
    }
  }

  addresses(): Address[] {
    return Array.from(this.#slots.at, (_, slot) => this.#slots.addressOf(slot) ?? []).flat();
  }

  /** Newest first. */
  since(time: number): Stranger[] {
    return Array.from(this.#slots.at, (at, slot) => ({ at, source: this.#slots.sourceOf(slot) ?? '' }))
      .filter(({ at }) => at >= time)
      .sort((left, right) => right.at - left.at);
  }
}
