import { INSTANT } from './circumstances.js';

// Peers and groups are checked once a cycle, at moments that the oracle does not know.

/** When a condition has held for `wait` and the one cycle more that the manual allows. */
export function surelyAfter({ listening, cycle }, condition, wait) {
  return condition.and(listening).heldFor(wait + cycle + INSTANT);
}

/** A cycle that a freeze made late is followed by one on time, so the two are closer than a cycle. */
export function earliestAfter({ awake, cycle }, start, wait) {
  return start + (awake.covers(Math.max(0, start - cycle), start + cycle) ? wait : Math.max(0, wait - cycle / 2));
}

/** When a run of checks may have lasted for `wait`. Only a sure `contrary` check ends a run. */
export function possiblyAfter(circumstances, condition, contrary, wait) {
  const runs = contrary.not().map((from, to) => [earliestAfter(circumstances, condition.next(from), wait), to]);
  return wait === 0 ? condition : runs.and(condition);
}
