import type { Monitor } from '../../monitor/monitor.js';
import type { Member } from './member.js';
import type { Members } from './members.js';

/** The nodes that have heard the monitor, or reached it, after that time. */
export function witnessesOf(monitor: Monitor, since: number, { list, rollout }: Members): Member[] {
  const { spec } = monitor;
  // A node that has given it up is none, once the others have had a rollout's time to do the same.
  const isInPassage = 'address' in spec && rollout.isInPassage(spec);
  const witnesses = list.filter((member) => member.heardAt(monitor) > since && (isInPassage || !member.lacks(monitor)));
  const isMoved = 'address' in spec && rollout.isMoved(spec);
  const mayHearItNow = (member: Member): boolean =>
    !member.isLost && !member.lacks(monitor) && !witnesses.includes(member);
  if (!isMoved || !list.some(mayHearItNow)) return witnesses;

  // A node that watches it did not hear the old address, and may be the one to hear the new.
  return witnesses.filter((member) => !member.has(monitor) || member.hasHeardNewAddress(monitor));
}

/** When the node last heard the peer at its old address. Once it has been heard at the new one, that is another machine. */
export function lastPingAtOldAddress(member: Member, peer: Monitor, { list }: Members): number {
  const hasLeft = member.vacated.has(peer.index) && list.some((other) => other.hasHeardNewAddress(peer));
  return hasLeft ? -Infinity : member.heardAtOldAddress(peer);
}
