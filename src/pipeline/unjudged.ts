import type { Config } from '../config/model.js';

/** How many monitors cannot be judged while these cannot: they, their descendants, and groups that rest on them. */
export function countUnjudged(
  positions: readonly number[],
  { monitors, order }: Pick<Config, 'monitors' | 'order'>,
): number {
  if (positions.length === 0) return 0;
  const unjudged = new Set(positions);
  const isUnjudged = (index: number): boolean => unjudged.has(index);
  for (const index of order) {
    const spec = monitors[index];
    const restsOnThem = spec?.kind === 'group' && spec.members.filter(isUnjudged).length >= spec.downLimit;
    if (restsOnThem || spec?.parents.some(isUnjudged)) unjudged.add(index);
  }
  return unjudged.size;
}
