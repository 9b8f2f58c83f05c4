import type { Notice } from '../monitor/transition.js';
import type { Refusal, Store } from '../store/store.js';

export interface Delivery {
  readonly seq: number;
  readonly monitor: number;
  /** The monitor's turn that it announces; 0 for what only this node has to say. */
  readonly turn: number;
  /** Undefined far back in a long queue, where it waits in the store alone. */
  readonly notice: Notice | undefined;
  refusal: Refusal | undefined;
}

/** Per receiver. Past it, only each monitor's newest event is kept. */
export const OUTBOX_BOUND = 250_000;
/** How many refused events stay on show after a newer one has overtaken them. */
const MOST_OVERTAKEN = 100;

const MOST_IN_MEMORY = 2000;

const bySeq = (left: Delivery, right: Delivery): number => left.seq - right.seq;

/** One receiver's part of the outbox. Every change is mirrored to the store. */
export class Queue {
  /** Oldest first. */
  waiting: Delivery[] = [];
  readonly #refusedByMonitor = new Map<number, Delivery[]>();
  #overtaken: Delivery[] = [];
  #refusedCount = 0;
  #bound = OUTBOX_BOUND;
  readonly #receiver: string;
  readonly #store: Store;

  constructor(receiver: string, store: Store) {
    this.#receiver = receiver;
    this.#store = store;
  }

  get refused(): Delivery[] {
    return [...this.#overtaken, ...[...this.#refusedByMonitor.values()].flat()].sort(bySeq);
  }

  get refusedCount(): number {
    return this.#refusedCount + this.#overtaken.length;
  }

  /** Undefined only if the store has failed to give it back. */
  noticeOf({ seq, notice }: Delivery): Notice | undefined {
    return notice ?? this.#store.notice(seq);
  }

  /** Takes a delivery that the store already has. */
  restore(delivery: Delivery): void {
    if (!delivery.refusal) this.waiting.push(this.#lighten(delivery));
    else if (delivery.refusal.retry === 'never') this.#overtaken.push(delivery);
    else {
      this.#refusedByMonitor.set(delivery.monitor, [...(this.#refusedByMonitor.get(delivery.monitor) ?? []), delivery]);
      this.#refusedCount++;
    }
  }

  /** Returns how many older events had to go to make room. */
  add(delivery: Delivery): number {
    this.#store.setDelivery(delivery.seq, this.#receiver);
    if (this.waiting.push(this.#lighten(delivery)) + this.#refusedCount <= this.#bound) return 0;
    const newest = new Map([...this.refused, ...this.waiting].map(({ monitor, seq }) => [monitor, seq]));
    const dropped = this.remove(({ monitor, seq }) => newest.get(monitor) !== seq).length;
    // With more monitors than the bound, leave room, or every addition would sweep again.
    this.#bound = Math.max(OUTBOX_BOUND, 2 * (this.waiting.length + this.#refusedCount));
    return dropped;
  }

  /** Takes over deliveries that were waiting for another receiver. */
  adopt(deliveries: readonly Delivery[]): void {
    const present = new Set(this.waiting.map(({ seq }) => seq));
    for (const delivery of deliveries) {
      if (present.size < present.add(delivery.seq).size) this.add({ ...delivery, refusal: undefined });
    }
    this.waiting.sort(bySeq);
  }

  accept(batch: readonly Delivery[]): void {
    for (const { seq, monitor } of this.#take(batch)) {
      this.#store.endDelivery(seq, this.#receiver);
      this.#overtake(monitor, seq);
    }
  }

  refuse(batch: readonly Delivery[], refusal: Refusal): void {
    for (const delivery of this.#take(batch)) this.#mark(delivery, refusal);
  }

  /** Puts refused deliveries back in line. A monitor's go together, so that they stay in order. */
  retry(when: readonly Refusal['retry'][]): void {
    for (const [monitor, deliveries] of this.#refusedByMonitor) {
      const isDue = ({ refusal }: Delivery): boolean => when.includes(refusal?.retry ?? 'never');
      const [due, kept] = [deliveries.filter(isDue), deliveries.filter((delivery) => !isDue(delivery))];
      if (kept.length > 0) this.#refusedByMonitor.set(monitor, kept);
      else this.#refusedByMonitor.delete(monitor);
      this.#refusedCount -= due.length;
      for (const delivery of due) this.#mark(delivery, undefined);
    }
    this.waiting.sort(bySeq);
  }

  /** Gives the monitor's last refused event one more chance, before a newer one overtakes it for good. */
  retryNewestOf(monitor: number): void {
    const refused = this.#refusedByMonitor.get(monitor);
    const newest = refused?.at(-1)?.refusal?.retry === 'later' && refused.pop();
    if (!newest) return;
    this.#refusedCount--;
    this.#store.setDelivery(newest.seq, this.#receiver);
    this.waiting.unshift({ ...newest, refusal: undefined });
  }

  /** Lets other monitors' events pass those of this one. */
  moveToBack(monitor: number): void {
    this.waiting.sort((left, right) => Number(left.monitor === monitor) - Number(right.monitor === monitor));
  }

  remove(isGone: (delivery: Delivery) => boolean): Delivery[] {
    const all = [...this.waiting, ...this.refused];
    const removed: Delivery[] = [];
    this.waiting = [];
    this.#overtaken = [];
    this.#refusedByMonitor.clear();
    this.#refusedCount = 0;
    for (const delivery of all) {
      if (isGone(delivery)) removed.push(delivery);
      else this.restore(delivery);
    }
    for (const { seq } of removed) this.#store.endDelivery(seq, this.#receiver);
    return removed.sort(bySeq);
  }

  #lighten(delivery: Delivery): Delivery {
    const { seq, monitor, turn, notice, refusal } = delivery;
    return notice && this.waiting.length > MOST_IN_MEMORY
      ? { seq, monitor, turn, notice: undefined, refusal }
      : delivery;
  }

  /** Removes a sent batch from the line, and returns those of it that were still there. */
  #take(batch: readonly Delivery[]): Delivery[] {
    if (batch.every((delivery, index) => this.waiting[index] === delivery)) return this.waiting.splice(0, batch.length);
    const sent = new Set(batch);
    const taken = this.waiting.filter((delivery) => sent.has(delivery));
    this.waiting = this.waiting.filter((delivery) => !sent.has(delivery));
    return taken;
  }

  #mark(delivery: Delivery, refusal: Refusal | undefined): void {
    delivery.refusal = refusal;
    this.#store.setDelivery(delivery.seq, this.#receiver, refusal);
    this.restore(delivery);
  }

  /** Sending an older event after a newer one would leave the receiver believing the wrong state. */
  #overtake(monitor: number, acceptedSeq: number): void {
    const refused = this.#refusedByMonitor.get(monitor);
    if (!refused) return;
    this.#refusedByMonitor.delete(monitor);
    this.#refusedCount -= refused.length;
    for (const delivery of refused) {
      if (delivery.seq > acceptedSeq) this.restore(delivery);
      else this.#mark(delivery, { cause: delivery.refusal?.cause ?? '', retry: 'never' });
    }
    for (const { seq } of this.#overtaken.splice(0, this.#overtaken.length - MOST_OVERTAKEN))
      this.#store.endDelivery(seq, this.#receiver);
  }
}
