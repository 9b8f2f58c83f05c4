import { gapBetween, type Gap } from '../monitor/evidence.js';
import type { Monitor } from '../monitor/monitor.js';
import type { Clock } from '../system/clock.js';

/** While someone is giving a new peer its command, its silence is no evidence. */
export function setUpGap(peer: Monitor | undefined, heardAt: number, now: number, clock: Clock): Gap | undefined {
  const setUp = peer?.spec.kind === 'peer' ? peer.spec.setUp : undefined;
  if (!setUp) return undefined;
  const date = clock.wall();
  // One that is added again has its last sighting from before.
  const hasPinged = now - heardAt <= date - setUp.since;
  return !hasPinged && date >= setUp.since && date < setUp.until ? gapBetween(-Infinity, now) : undefined;
}
