/** A set of moments, as sorted spans `[from, to)` of whole milliseconds. Every bound of the oracle is one. */
export class Spans {
  /** `list` must be sorted, and its spans must neither touch nor be empty. */
  constructor(readonly list) {}

  static of(spans) {
    const list = [];
    for (const [from, to] of spans.filter(([from, to]) => from < to).sort((left, right) => left[0] - right[0])) {
      const last = list.at(-1);
      if (last && from <= last[1]) last[1] = Math.max(last[1], to);
      else list.push([from, to]);
    }
    return new Spans(list);
  }

  static between(from, to = Infinity) {
    return new Spans(from < to ? [[from, to]] : []);
  }

  static moments(times) {
    return Spans.of(times.map((time) => [time, time + 1]));
  }

  static any(sets) {
    return Spans.of(sets.flatMap(({ list }) => list));
  }

  /** The moments that at least `count` of the sets hold. */
  static atLeast(count, sets) {
    // Entry n has the moments that n of the sets so far hold.
    let held = [ALWAYS, ...Array(count).fill(NEVER)];
    for (const set of sets) held = held.map((spans, n) => (n === 0 ? spans : spans.or(held[n - 1].and(set))));
    return held[count];
  }

  get isEmpty() {
    return this.list.length === 0;
  }

  get first() {
    return this.list[0]?.[0] ?? Infinity;
  }

  get starts() {
    return this.list.map(([from]) => from);
  }

  get length() {
    return this.list.reduce((sum, [from, to]) => sum + to - from, 0);
  }

  or(other) {
    if (this.isEmpty || other.isEmpty) return this.isEmpty ? other : this;
    return Spans.of([...this.list, ...other.list]);
  }

  and(other) {
    const list = [];
    for (let mine = 0, theirs = 0; mine < this.list.length && theirs < other.list.length;) {
      const [left, right] = [this.list[mine], other.list[theirs]];
      const [from, to] = [Math.max(left[0], right[0]), Math.min(left[1], right[1])];
      if (from < to) list.push([from, to]);
      if (left[1] < right[1]) mine++;
      else theirs++;
    }
    return new Spans(list);
  }

  not() {
    const list = [];
    let from = 0;
    for (const span of this.list) {
      if (from < span[0]) list.push([from, span[0]]);
      from = span[1];
    }
    if (from < Infinity) list.push([from, Infinity]);
    return new Spans(list);
  }

  without(other) {
    return other.isEmpty ? this : this.and(other.not());
  }

  within(from, to) {
    return this.and(Spans.between(from, to));
  }

  /** Replaces each span with what `change` makes of it. */
  map(change) {
    return Spans.of(this.list.map(([from, to]) => change(from, to)));
  }

  /** The moments at which it has held for `length` without a break. */
  heldFor(length) {
    return this.map((from, to) => [from + length, to]);
  }

  extended(after, before = 0) {
    return this.map((from, to) => [Math.max(0, from - before), to + after]);
  }

  /** Each span lasts until `other` next holds. */
  until(other) {
    return this.map((from, to) => [from, other.next(to - 1)]).or(this);
  }

  has(time) {
    return this.spanAt(time) !== undefined;
  }

  spanAt(time) {
    return this.list.find(([from, to]) => from <= time && time < to);
  }

  /** Whether it holds at some moment from `from` to `to`, both included. */
  touches(from, to) {
    return this.next(from) <= to;
  }

  covers(from, to) {
    return this.spanAt(from)?.[1] > to;
  }

  /** Its first moment at or after `time`. */
  next(time) {
    const span = this.list.find(([, to]) => to > time);
    return span ? Math.max(time, span[0]) : Infinity;
  }

  /** Its last moment at or before `time`. */
  last(time) {
    const span = this.list.findLast(([from]) => from <= time);
    return span ? Math.min(time, span[1] - 1) : -Infinity;
  }
}

export const NEVER = new Spans([]);
export const ALWAYS = Spans.between(0);
