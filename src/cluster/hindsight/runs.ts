import { SECOND } from '../../common/duration.js';
import type { Span } from '../../store/history.js';

/** By monitors' ids. */
export type Times = Readonly<Record<number, readonly Span[]>>;

const MOST_RUNS = 100;
/** A node that has looked less often was frozen. */
const LONGEST_STEP = 5 * SECOND;

/** The times for which something has held of each monitor, from one look to the next. */
export class Runs {
  readonly #byId = new Map<number, [since: number, until: number][]>();
  #lastLook = -Infinity;
  #now = -Infinity;

  look(now: number): void {
    this.#lastLook = now - this.#now > LONGEST_STEP ? -Infinity : this.#now;
    this.#now = now;
  }

  hold(id: number): void {
    const runs = this.#byId.get(id) ?? [];
    const last = runs.at(-1);
    if (last?.[1] === this.#lastLook) last[1] = this.#now;
    else this.#byId.set(id, [...runs.slice(1 - MOST_RUNS), [this.#now, this.#now]]);
  }

  /** Takes back those that lasted until that time, or later. */
  retract(id: number, until: number): void {
    const runs = this.#byId.get(id);
    if (runs)
      this.#byId.set(
        id,
        runs.filter((run) => run[1] < until),
      );
  }

  get times(): Times {
    const rounded = ([since, until]: Span): Span => [Math.round(since), Math.round(until)];
    return Object.fromEntries([...this.#byId].map(([id, runs]) => [id, runs.map(rounded)]));
  }
}
