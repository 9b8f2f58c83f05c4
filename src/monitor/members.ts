import type { MonitorState } from './state.js';

// A member that is hidden, or only assumed to be in its state, is neither Up nor Down.

export function isUp(member: MonitorState): boolean {
  return member.proven === 'up' && !member.isCovered;
}

export function isDown(member: MonitorState): boolean {
  return member.proven === 'down' && !member.isInRespite && !member.isCovered;
}

/** Up, or it would be without `StableFor`. */
export function isWorking(member: MonitorState): boolean {
  return (member.proven === 'up' || member.isInRespite) && !member.isCovered;
}

/** The `rank`-th highest of the values, if there are that many. */
export function nthHighest(values: readonly (number | undefined)[], rank: number): number | undefined {
  const known = values.filter((value) => value !== undefined);
  return known.sort((left, right) => Number(left < right) - Number(left > right))[rank - 1];
}

/** These monitors, and the members of those that are groups, to any depth. */
export function withMembers(monitors: readonly MonitorState[]): Set<MonitorState> {
  const found = new Set(monitors);
  for (const { members } of found) for (const member of members) found.add(member);
  return found;
}

export function targetsIn(monitors: readonly MonitorState[]): MonitorState[] {
  return [...withMembers(monitors)].filter(({ spec }) => spec.kind === 'target');
}
