export type Range = readonly [first: number, last: number];

/**
 * At most `most` ranges that hold all of the sorted `keys`, and as little else as they can: the gaps that are left open
 * are first those with a key to `avoid` in them, and then the widest.
 *
 * Keys 1, 2, 10 and 50 in two ranges are 1–10 and 50, or with 5 to avoid, 1–2 and 10–50.
 */
export function coveringRanges(keys: Uint32Array, most: number, avoid: readonly number[]): Range[] {
  if (keys.length === 0) return [];
  const keyAt = (position: number): number => keys[position] ?? 0;
  // The gap at a position is the one before that key.
  const widths = keys.map((key, position) => (position === 0 ? 0 : Math.max(0, key - keyAt(position - 1) - 1)));
  const open = new Set<number>();
  for (const key of avoid) {
    const position = firstAtLeast(keys, key);
    if (open.size < most - 1 && (widths[position] ?? 0) > 0 && keyAt(position) !== key) open.add(position);
  }
  const narrowest = Math.max(1, widths.toSorted().at(-Math.max(1, most - 1 - open.size)) ?? 1);
  for (const least of [narrowest + 1, narrowest]) {
    for (let position = 1; position < keys.length && open.size < most - 1; position++)
      if ((widths[position] ?? 0) >= least) open.add(position);
  }
  const starts = [0, ...open].sort((left, right) => left - right);
  return starts.map((start, index) => [keyAt(start), keyAt((starts[index + 1] ?? keys.length) - 1)]);
}

function firstAtLeast(keys: Uint32Array, key: number): number {
  let [low, high] = [0, keys.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((keys[middle] ?? 0) < key) low = middle + 1;
    else high = middle;
  }
  return low;
}
