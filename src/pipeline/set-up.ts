import { LONGEST_SET_UP } from '../config/peer-order.js';
import { gapBetween, type Gap } from '../monitor/evidence.js';
import type { Monitor } from '../monitor/monitor.js';
import type { Clock } from '../system/clock.js';

/** While someone is giving a new peer its command, its silence is no evidence. A clock that is set back adds no time. */
export function setUpGap(peer: Monitor | undefined, heardAt: number, now: number, clock: Clock): Gap | undefined {
  const setUpBy = peer?.spec.kind === 'peer' ? peer.spec.setUpBy : undefined;
  if (setUpBy === undefined || heardAt > -Infinity) return undefined;
  const timeLeft = setUpBy - clock.wall();
  return timeLeft > 0 && timeLeft <= LONGEST_SET_UP ? gapBetween(-Infinity, now) : undefined;
}
