const MOST_KEPT = 100;

/** Times for which parents were away. Only those are kept that are longer than all that follow: no other is ever asked for. */
export class Absences {
  /** Oldest first. */
  readonly #kept: { readonly until: number; readonly length: number }[] = [];

  add(until: number, length: number): void {
    this.#kept.length = this.#kept.findLastIndex((older) => older.length > length) + 1;
    if (this.#kept.push({ until, length }) > MOST_KEPT) this.#kept.shift();
  }

  longestSince(time: number): number {
    return this.#kept.reduce((longest, { until, length }) => Math.max(longest, Math.min(length, until - time)), 0);
  }

  /** The end of the latest that was at least so long. */
  lastEndOf(shortest: number): number {
    return this.#kept.findLast(({ length }) => length >= shortest)?.until ?? -Infinity;
  }
}
