import { gapBetween, type Gap } from '../monitor/evidence.js';
import type { Monitor } from '../monitor/monitor.js';
import type { Clock } from '../system/clock.js';

/** While someone is giving a new peer its command, its silence is no evidence. */
export function setUpGap(peer: Monitor | undefined, heardAt: number, now: number, clock: Clock): Gap | undefined {
  const setUp = peer?.spec.kind === 'peer' ? peer.spec.setUp : undefined;
  if (!peer || !setUp) return undefined;
  const date = clock.wall();
  if (date < setUp.since || date >= setUp.until) return undefined;
  // One that is added again has signs of life from before. After a crash, only its state may show a ping.
  const addedAt = now - (date - setUp.since);
  const hasComeUp = !peer.isAssumed && peer.standing.settled === 'up' && (peer.since ?? 0) >= addedAt;
  return heardAt >= addedAt || hasComeUp ? undefined : gapBetween(addedAt, now);
}
