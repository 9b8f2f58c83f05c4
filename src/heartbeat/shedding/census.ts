const SLOTS = 1024;

/**
 * Finds the peers that send most, in fixed memory. Peers that share a slot cancel each other's pings out, so a count
 * is never more than the truth, and a peer that outweighs the rest of its slot is always found.
 */
export class Census {
  strangers = 0;
  readonly #peers = new Int32Array(SLOTS);
  readonly #counts = new Int32Array(SLOTS);
  readonly #interfaces = new Int32Array(SLOTS);

  /** `since` is a time before which none of the pings that it will count arrived. */
  constructor(readonly since: number) {}

  count(peer: number, interfaceIndex: number): void {
    const slot = peer % SLOTS;
    const count = this.#counts[slot] ?? 0;
    if (count > 0 && this.#peers[slot] !== peer) {
      this.#counts[slot] = count - 1;
      return;
    }
    this.#peers[slot] = peer;
    this.#interfaces[slot] = interfaceIndex;
    this.#counts[slot] = count + 1;
  }

  /** Those with at least this many pings, noisiest first. */
  atLeast(least: number): { peer: number; pings: number; interfaceIndex: number }[] {
    const found = [];
    for (const [slot, pings] of this.#counts.entries())
      if (pings >= least)
        found.push({ peer: this.#peers[slot] ?? 0, pings, interfaceIndex: this.#interfaces[slot] ?? 0 });
    return found.sort((left, right) => right.pings - left.pings);
  }
}
