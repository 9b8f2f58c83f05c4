import type { Monitor, Verdict } from './monitor.js';

/** However often listening is interrupted, this many timeouts of silence count. */
export const MOST_TIMEOUTS = 3;

/**
 * Whether a peer's silence is its own fault.
 *
 * @param quietSince Its last ping, or the end of the last gap in listening, whichever is later.
 * @param asOf The latest time at which the way to it is known to have worked.
 */
export function isOverdue(timeout: number, quietSince: number, silence: number, asOf: number, now: number): boolean {
  return asOf - quietSince >= timeout || silence - (now - asOf) >= MOST_TIMEOUTS * timeout;
}

/** Up, with nothing to suggest that this is about to change. */
export function isSound({ standing, verdict, blockedBy }: Monitor): boolean {
  return standing.settled === 'up' && standing.streak === 0 && verdict !== 'missed' && !blockedBy;
}

export function groupVerdict(members: readonly Monitor[], downLimit: number): { verdict: Verdict; down: Monitor[] } {
  const known = members.filter((member) => !member.isCovered);
  const down = known.filter(({ standing }) => standing.settled === 'down');
  const up = known.filter(({ standing }) => standing.settled === 'up').length;
  return { verdict: down.length >= downLimit ? 'missed' : members.length - up < downLimit ? 'seen' : 'unknown', down };
}

/** The latest time at which a group was known to be up, given when each member was. */
export function groupHeardAt(memberTimes: number[], downLimit: number): number {
  return memberTimes.sort((left, right) => (left < right ? -1 : Number(left > right)))[downLimit - 1] ?? -Infinity;
}
