import { MINUTE } from '../common/duration.js';
import type { Delivery } from './backlog.js';

/** With no other event to compare, it takes this long before one is blamed. */
const BLAME_AFTER = 10 * MINUTE;

/** Tells an event that makes its receiver answer 500 from a receiver that answers 500 to everything. */
export class Suspects {
  readonly #first = new WeakMap<Delivery, { readonly at: number; readonly delivered: number }>();

  /** Takes a 500 for this event alone. `delivered` counts all that the receiver has accepted. */
  isAtFault(delivery: Delivery, delivered: number, now: number): boolean {
    const first = this.#first.get(delivery) ?? { at: now, delivered };
    this.#first.set(delivery, first);
    return delivered > first.delivered || now - first.at >= BLAME_AFTER;
  }

  has(delivery: Delivery): boolean {
    return this.#first.has(delivery);
  }
}
