import { signOf, type Identity } from '../../store/recognise.js';

/** Monitors that have left a file. A stored peer that leaves says nothing of a row that has taken its place at another node. */
export class Departures {
  readonly #rows = new Set<string>();
  readonly #stored = new Set<string>();

  get isEmpty(): boolean {
    return this.#rows.size + this.#stored.size === 0;
  }

  add(spec: Identity): void {
    ('storedAs' in spec ? this.#stored : this.#rows).add(signOf(spec));
  }

  has(spec: Identity): boolean {
    if (this.isEmpty) return false;
    const sign = signOf(spec);
    return this.#rows.has(sign) || ('storedAs' in spec && this.#stored.has(sign));
  }
}
