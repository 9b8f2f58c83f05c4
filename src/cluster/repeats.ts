import type { Pipeline } from '../pipeline/pipeline.js';

type Local = Pick<Pipeline, 'fleet' | 'store' | 'outbox' | 'cycles'>;

export type Spoken = readonly [receiver: string, monitor: number];

/**
 * A node that sends without the lease may send an old event after another node has sent a newer one. So once it is back
 * in step, it repeats the newest event of each monitor that it spoke of, and the receiver's last word is the true one.
 */
export class Repeats {
  readonly #spoken = new Map<string, Spoken>();
  readonly #local: Local;

  constructor(local: Local, stored: readonly Spoken[]) {
    this.#local = local;
    for (const [receiver, monitor] of stored) this.spoke(receiver, monitor);
  }

  list(): Spoken[] {
    return [...this.#spoken.values()];
  }

  spoke(receiver: string, monitor: number): void {
    this.#spoken.set(`${receiver} ${monitor}`, [receiver, monitor]);
  }

  enqueue(): void {
    const { fleet, store, outbox, cycles } = this.#local;
    for (const [receiver, monitor] of this.#spoken.values()) {
      cycles.breathe();
      const newest = store.announcement(monitor, fleet.byId(monitor)?.told.id ?? '');
      if (newest) outbox.repeat(receiver, newest);
    }
    this.#spoken.clear();
  }
}
