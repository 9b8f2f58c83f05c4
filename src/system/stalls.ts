const TICK = 10;
/** A timer on a machine that is merely busy runs this late. */
const SLACK = 10;

/** Measures how long the process is kept from its timers, while anyone wants to know. */
export class Stalls {
  #watchers = 0;
  #timer: NodeJS.Timeout | undefined;
  #tickedAt = 0;
  #total = 0;

  /** Starts `work`, and gives its result with the milliseconds of stalls in it. */
  async during<T>(work: () => Promise<T>): Promise<[result: T, stalled: number]> {
    if (this.#watchers++ === 0) this.#timer = setInterval(this.#tick, TICK);
    this.#tick();
    const before = this.#total;
    try {
      const result = await work();
      this.#tick();
      return [result, this.#total - before];
    } finally {
      if (--this.#watchers === 0) clearInterval(this.#timer);
    }
  }

  /** A stall may have begun right after the last tick, so all of a long interval counts. */
  readonly #tick = (): void => {
    const now = performance.now();
    if (now - this.#tickedAt > TICK + SLACK) this.#total += now - this.#tickedAt;
    this.#tickedAt = now;
  };
}
