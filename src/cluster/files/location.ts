import type { File } from './file.js';
import { NOWHERE } from './merged-list.js';
import type { Rollout } from './rollout.js';
import { areApart, isWidening } from './widening.js';

/** Where a file has the monitors in force, by their indexes. */
export interface Location {
  /** -1 if it lacks the monitor, or has it at its old address. */
  readonly positions: Int32Array;
  /** For those that it has at their old addresses. */
  readonly oldPositions: ReadonlyMap<number, number>;
  /** Those of them whose new address takes in the old one. */
  readonly widened: ReadonlySet<number>;
  /** Those of them whose new address has nothing in common with it. */
  readonly vacated: ReadonlySet<number>;
}

/** Where `db` has moved and a new `db-old` has its address, a file's `db` at that address is hearing `db-old`. */
function giveOldAddresses(
  { monitors }: File,
  file: File,
  { positions, oldPositions }: Location,
  rollout: Rollout,
): void {
  const peers = [...oldPositions.values()].filter((position) => file.monitors[position]?.kind === 'peer');
  const byAddress = new Map(peers.map((position) => [file.monitors[position]?.address, position]));
  monitors.forEach((spec, index) => {
    const isUnplaced = spec.kind === 'peer' && positions[index] === NOWHERE;
    if (isUnplaced && rollout.isNew(spec)) positions[index] = byAddress.get(spec.address) ?? NOWHERE;
  });
}

export function locate(inForce: File, file: File, rollout: Rollout): Location {
  const [positions, oldPositions] = [rollout.match(inForce.monitors, file.monitors), new Map<number, number>()];
  const [widened, vacated] = [new Set<number>(), new Set<number>()];
  inForce.monitors.forEach((spec, index) => {
    const position = positions[index] ?? NOWHERE;
    const theirs = file.monitors[position];
    // To a node that has yet to end its pause, it is as new.
    if (theirs?.policy.isPaused && !spec.policy.isPaused) return void (positions[index] = NOWHERE);
    // A group with other members is still the same parent.
    if (!theirs || theirs.kind === 'group' || theirs.address === spec.address || !rollout.isDropped(theirs)) return;
    positions[index] = NOWHERE;
    oldPositions.set(index, position);
    if (isWidening(theirs, spec)) widened.add(index);
    if (areApart(theirs, spec)) vacated.add(index);
  });
  const location = { positions, oldPositions, widened, vacated };
  if (oldPositions.size > 0) giveOldAddresses(inForce, file, location, rollout);
  return location;
}
