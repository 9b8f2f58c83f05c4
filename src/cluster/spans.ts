import { mergeSpans, type Change, type Span } from '../store/history.js';

// Sets of times. Each list is in order, and has no overlaps.

export function overlapsOf(left: readonly Span[], right: readonly Span[]): Span[] {
  return left
    .flatMap(([since, until]) => right.map(([start, end]): Span => [Math.max(since, start), Math.min(until, end)]))
    .filter(([since, until]) => since < until);
}

export function without(spans: readonly Span[], holes: readonly Span[]): Span[] {
  const merged = mergeSpans(holes);
  const starts = [-Infinity, ...merged.map(([, until]) => until)];
  return overlapsOf(
    spans,
    starts.map((since, index): Span => [since, merged[index]?.[0] ?? Infinity]),
  );
}

/** The times that are in at least `count` of the lists. */
export function inAtLeast(count: number, lists: readonly (readonly Span[])[]): Span[] {
  const edges = lists.flat().flatMap(([since, until]) => [
    { at: since, step: 1 },
    { at: until, step: -1 },
  ]);
  const spans: Span[] = [];
  let [depth, since] = [0, 0];
  for (const { at, step } of edges.sort((left, right) => left.at - right.at || right.step - left.step)) {
    depth += step;
    if (step > 0 && depth === count) since = at;
    if (step < 0 && depth === count - 1 && at > since) spans.push([since, at]);
  }
  return spans;
}

/** When a monitor with these changes was in that state, up to `now`. */
export function spansIn(changes: readonly Change[], wanted: Change[1], now: number): Span[] {
  const spans = changes.flatMap(([at, state], index): Span[] =>
    state === wanted ? [[at, changes[index + 1]?.[0] ?? now]] : [],
  );
  return inAtLeast(1, [spans]);
}
