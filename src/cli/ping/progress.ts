import type { Totals } from './reports.js';

const REDRAW_EVERY = 100;

/** A line on standard error that counts up, where that is a terminal. */
export class Progress {
  readonly #expected: number | undefined;
  #drawnAt = 0;
  #isShown = false;

  constructor(expected: number | undefined) {
    this.#expected = expected;
  }

  draw({ total, reachable }: Totals): void {
    if (!process.stderr.isTTY || performance.now() - this.#drawnAt < REDRAW_EVERY) return;
    this.#drawnAt = performance.now();
    this.#isShown = true;
    process.stderr.write(
      `\r\x1b[K${total}${this.#expected === undefined ? '' : ` of ${this.#expected}`} done, ${reachable} reachable`,
    );
  }

  clear(): void {
    if (this.#isShown) process.stderr.write('\r\x1b[K');
    this.#isShown = false;
  }
}
