import type { Address, Family, Words } from '../common/address.js';
import { HOUR } from '../common/duration.js';
import { Sightings, SOURCE_WORDS } from './sightings.js';

const SLOTS = 1 << 14;
/** An address may be in any of this many slots, so two that share the first do not keep pushing each other out. */
const CHOICES = 8;
/** Stray pings that lie further apart do not add up. */
const REMEMBERED_FOR = HOUR;

export interface Newcomer {
  readonly address: Address;
  readonly at: number;
}

/** Counts the pings from addresses that may be discovered. It never grows, and a ping allocates nothing. */
export class Newcomers {
  readonly #slots = new Sightings(SLOTS);
  readonly #pings = new Uint16Array(SLOTS);
  readonly #isReady = new Uint8Array(SLOTS);
  #hasReady = false;

  note(time: number, family: Family, source: Words, pingsNeeded: number): void {
    const slot = this.#slotFor(time, family, source);
    if (slot < 0) return;
    this.#slots.note(slot, time, family, source);
    if (this.#isReady[slot]) return;
    const pings = (this.#pings[slot] = (this.#pings[slot] ?? 0) + 1);
    if (pings < pingsNeeded) return;
    this.#isReady[slot] = 1;
    this.#hasReady = true;
  }

  get hasReady(): boolean {
    return this.#hasReady;
  }

  /** Those that have pinged often enough. They are forgotten here. */
  takeReady(): Newcomer[] {
    const ready: Newcomer[] = [];
    for (let slot = this.#isReady.indexOf(1); slot >= 0; slot = this.#isReady.indexOf(1, slot)) {
      const address = this.#slots.addressOf(slot);
      if (address) ready.push({ address, at: this.#slots.at[slot] ?? -Infinity });
      this.#isReady[slot] = this.#pings[slot] = 0;
    }
    this.#hasReady = false;
    return ready;
  }

  /** Its own, or else the one with the fewest pings, and of those the oldest. -1 if all are ready. */
  #slotFor(time: number, family: Family, source: Words): number {
    const { at } = this.#slots;
    const pings = this.#pings;
    const hash = Math.imul(source.a ^ Math.imul(source.b ^ source.c, 0x85ebca6b) ^ source.d, 0x9e3779b1) >>> 18;
    let weakest = -1;
    for (let choice = 0; choice < CHOICES; choice++) {
      const slot = (hash + choice) % SLOTS;
      if (time - (at[slot] ?? 0) > REMEMBERED_FOR) pings[slot] = 0;
      if (this.#holds(slot, family, source)) return slot;
      if (this.#isReady[slot]) continue;
      const lead = weakest < 0 ? -1 : (pings[slot] ?? 0) - (pings[weakest] ?? 0);
      if (lead < 0 || (lead === 0 && (at[slot] ?? 0) < (at[weakest] ?? 0))) weakest = slot;
    }
    if (weakest >= 0) pings[weakest] = 0;
    return weakest;
  }

  #holds(slot: number, family: Family, { a, b, c, d }: Words): boolean {
    const { sources } = this.#slots;
    const start = slot * SOURCE_WORDS;
    const isSame = sources[start + 1] === a && sources[start + 2] === b && sources[start + 3] === c;
    return isSame && sources[start + 4] === d && sources[start] === family;
  }
}
