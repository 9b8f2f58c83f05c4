import { append } from '../common/lists.js';
import type { Core } from '../pipeline/core.js';

export type Spoken = readonly [receiver: string, monitor: number];

/**
 * A node that sends without the lease may send an old event after another node has sent a newer one. So once it is back
 * in step, it repeats the newest event of each monitor that it spoke of, and the receiver's last word is the true one.
 */
export class Repeats {
  readonly #spoken = new Map<string, Spoken>();
  readonly #core: Core;

  constructor(core: Core, stored: readonly Spoken[]) {
    this.#core = core;
    for (const [receiver, monitor] of stored) this.spoke(receiver, monitor);
  }

  list(): Spoken[] {
    return [...this.#spoken.values()];
  }

  spoke(receiver: string, monitor: number): void {
    this.#spoken.set(`${receiver} ${monitor}`, [receiver, monitor]);
  }

  enqueue(): void {
    const { fleet, store, outbox, breathe } = this.#core;
    const byReceiver = new Map<string, number[]>();
    for (const [receiver, monitor] of this.#spoken.values()) append(byReceiver, receiver, monitor);
    this.#spoken.clear();
    for (const [receiver, monitors] of byReceiver) {
      const newest = monitors.flatMap((id) => {
        breathe();
        return store.announcement(id, fleet.byId(id)?.told.id ?? '') ?? [];
      });
      outbox.repeat(receiver, newest);
    }
  }
}
