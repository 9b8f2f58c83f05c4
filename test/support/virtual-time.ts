import { setImmediate as yieldToPromises } from 'node:timers/promises';

export const START = Date.UTC(2026, 0, 5, 12);

/** A seeded source of numbers from 0 to 1. */
export function seeded(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1) || 1;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (Math.imul(state, 0x2545f491) >>> 0) / 2 ** 32;
  };
}

export class VirtualTime {
  now = 0;
  /** Latest first. */
  #timers = [];
  #hasPromises = true;
  #held = [];

  after(delay, callback) {
    const timer = { at: this.now + Math.max(1, delay), callback };
    this.#timers.splice(this.#timers.findLastIndex(({ at }) => at > timer.at) + 1, 0, timer);
    return () => void (timer.callback = undefined);
  }

  /** Promises must wait through this, so that time stands still until their continuations have run. */
  sleep(delay, after = this.after.bind(this)) {
    return new Promise((resolve) =>
      after(delay, () => {
        this.#hasPromises = true;
        resolve();
      }),
    );
  }

  /** Time stands still until this real work is done. */
  hold(promise) {
    this.#held.push(promise);
    return promise;
  }

  async advance(span) {
    const end = this.now + span;
    for (this.#hasPromises = true; ;) {
      if (this.#hasPromises) await yieldToPromises();
      while (this.#held.length > 0) await Promise.allSettled(this.#held.splice(0)).then(() => yieldToPromises());
      this.#hasPromises = false;
      if (!(this.#timers.at(-1)?.at <= end)) break;
      const { at, callback } = this.#timers.pop();
      this.now = at;
      callback?.();
    }
    this.now = end;
  }

  get clock() {
    return {
      now: () => this.now,
      wall: () => START + this.now,
      sinceBoot: () => this.now,
      after: (delay, callback) => this.after(delay, callback),
    };
  }
}
