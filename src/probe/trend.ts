import type { Outcome } from './check.js';

export interface TrendPoint {
  /** A reading of `performance.now()`. */
  readonly at: number;
  readonly latency: number | undefined;
  readonly lossPercent: number;
}

const POINTS = 96;
/** At this width the points cover a day, and the oldest then drop off. */
const WIDEST = 15 * 60_000;
// Each point holds these sums.
const [CHECKS, LOSS, ANSWERED, LATENCY, FIELDS] = [0, 1, 2, 3, 4];

/** A target's recent latency and loss in fixed memory. It starts with a point a check, and coarsens as time passes. */
export class Trend {
  readonly #sums = new Float32Array(POINTS * FIELDS);
  #start: number;
  #width: number;

  constructor(period: number, now: number) {
    this.#width = period;
    this.#start = now - period / 2;
  }

  add(now: number, { latency, lossPercent }: Outcome): void {
    while (now - this.#start >= POINTS * this.#width) this.#makeRoom();
    const at = Math.floor((now - this.#start) / this.#width) * FIELDS;
    this.#increase(at + CHECKS, 1);
    this.#increase(at + LOSS, lossPercent);
    this.#increase(at + ANSWERED, latency === undefined ? 0 : 1);
    this.#increase(at + LATENCY, latency ?? 0);
  }

  points(): TrendPoint[] {
    return Array.from({ length: POINTS }).flatMap((_, point) => {
      const [checks = 0, loss = 0, answered = 0, latency = 0] = this.#sums.subarray(point * FIELDS);
      return checks === 0
        ? []
        : {
            at: this.#start + (point + 0.5) * this.#width,
            latency: answered > 0 ? latency / answered : undefined,
            lossPercent: loss / checks,
          };
    });
  }

  #increase(index: number, amount: number): void {
    this.#sums[index] = (this.#sums[index] ?? 0) + amount;
  }

  #makeRoom(): void {
    const sums = this.#sums;
    if (this.#width >= WIDEST) {
      sums.copyWithin(0, FIELDS).fill(0, -FIELDS);
      this.#start += this.#width;
      return;
    }
    for (let index = 0; index < sums.length; index++) {
      const first = 2 * index - (index % FIELDS);
      sums[index] = first < sums.length ? (sums[first] ?? 0) + (sums[first + FIELDS] ?? 0) : 0;
    }
    this.#width *= 2;
  }
}
