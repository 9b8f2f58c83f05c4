import { SECOND } from '../../common/duration.js';

/** A source is noisy from this many pings a second. */
export const NOISY_RATE = 100;
/** About this many a second are let through, which is plenty to show that a peer lives. */
const SAMPLE_RATE = 50;
const LEAK = 8;
const SPARSEST = 65_536;
const MEASURE_FOR = 400;

function oneInFor(rate: number): number {
  return Math.max(2, Math.min(SPARSEST, 2 ** Math.floor(Math.log2(rate / SAMPLE_RATE))));
}

/** Decides how thinly one noisy source is sampled, from the samples themselves. */
export class Sampler {
  samples = 0;
  #oneIn: number;
  #rate: number;
  #measuredAt: number;
  #noisyAt: number;

  constructor(
    rate: number,
    readonly since: number,
  ) {
    this.#rate = rate;
    this.#oneIn = oneInFor(rate);
    this.#measuredAt = this.#noisyAt = since;
  }

  get oneIn(): number {
    return this.#oneIn;
  }

  /** Pings a second, when it was last noisy. */
  get rate(): number {
    return this.#rate;
  }

  /** As far as it has been measured. */
  get quietFor(): number {
    return this.#measuredAt - this.#noisyAt;
  }

  /** Far more comes through than was meant to: the flood has grown, or part of it misses the filter. */
  get isLeaking(): boolean {
    return this.samples > LEAK * SAMPLE_RATE;
  }

  /** Says whether `oneIn` has changed. It is left alone while the source is quiet, since a flood may come in bursts. */
  measure(now: number): boolean {
    const span = now - this.#measuredAt;
    if (span < MEASURE_FOR) return false;
    const rate = (this.samples * this.#oneIn * SECOND) / span;
    const { isLeaking } = this;
    this.samples = 0;
    this.#measuredAt = now;
    if (rate < NOISY_RATE / 2) return false;
    // Pings that missed the filter are no samples, and must not be multiplied up.
    this.#rate = isLeaking ? Math.max(this.#rate, rate / this.#oneIn) : rate;
    this.#noisyAt = now;
    const wanted = isLeaking ? Math.min(SPARSEST, LEAK * this.#oneIn) : oneInFor(rate);
    if (wanted < 4 * this.#oneIn && wanted > this.#oneIn / 4) return false;
    this.#oneIn = wanted;
    return true;
  }
}
