import type { Attempt } from './attempt.js';

/** Times are milliseconds, and null until there is something to measure. */
export interface Figures {
  readonly sent: number;
  readonly received: number;
  readonly lossPercent: number;
  readonly duplicates: number;
  readonly late: number;
  readonly minMs: number | null;
  readonly meanMs: number | null;
  readonly medianMs: number | null;
  readonly maxMs: number | null;
  readonly stddevMs: number | null;
  readonly jitterMs: number | null;
  readonly ttl: number | null;
  readonly bytes: number;
  readonly lookupMs: number | null;
}

/** The median is exact up to this many replies, and after that comes from an even sample of this size. */
const SAMPLE_SIZE = 127;

export function microseconds(milliseconds: number): number {
  return Math.round(milliseconds * 1000) / 1000;
}

/** Running figures in constant memory. */
export class Statistics {
  sent = 0;
  received = 0;
  duplicates = 0;
  late = 0;
  lookup: number | undefined;
  /** When the latest check had its address. */
  lookedUpAt = -Infinity;
  #min = Infinity;
  #max = -Infinity;
  #mean = 0;
  #squares = 0;
  #steps = 0;
  #last = 0;
  #ttl: number | undefined;
  #bytes = 0;
  #sample: number[] | undefined;

  add(attempt: Attempt): void {
    this.sent++;
    if (!attempt.ok) return;
    const { rtt } = attempt;
    if (this.received++ > 0) {
      this.#steps += Math.abs(rtt - this.#last);
      const sample = (this.#sample ??= [this.#last]);
      const slot = sample.length < SAMPLE_SIZE ? sample.length : Math.floor(Math.random() * this.received);
      if (slot < SAMPLE_SIZE) sample[slot] = rtt;
    }
    // Welford's method, which loses no precision over a long run.
    const offset = rtt - this.#mean;
    this.#mean += offset / this.received;
    this.#squares += offset * (rtt - this.#mean);
    this.#min = Math.min(this.#min, rtt);
    this.#max = Math.max(this.#max, rtt);
    this.#last = rtt;
    this.#ttl = attempt.ttl;
    this.#bytes += attempt.bytes;
  }

  figures(): Figures {
    const { sent, received, duplicates, late } = this;
    const time = (value: number): number | null => (received > 0 ? microseconds(value) : null);
    const sorted = this.#sample?.toSorted((left, right) => left - right);
    const middle = (index: number): number => sorted?.[index >> 1] ?? this.#last;
    return {
      sent,
      received,
      lossPercent: sent === 0 ? 100 : Math.round(((sent - received) / sent) * 10_000) / 100,
      duplicates,
      late,
      minMs: time(this.#min),
      meanMs: time(this.#mean),
      medianMs: time((middle(sorted?.length ?? 1) + middle((sorted?.length ?? 1) - 1)) / 2),
      maxMs: time(this.#max),
      stddevMs: time(Math.sqrt(this.#squares / received)),
      jitterMs: received > 1 ? microseconds(this.#steps / (received - 1)) : null,
      ttl: this.#ttl ?? null,
      bytes: this.#bytes,
      lookupMs: this.lookup === undefined ? null : microseconds(this.lookup),
    };
  }
}
