import type { MonitorState } from './state.js';

export function isProven(member: MonitorState, state: 'up' | 'down'): boolean {
  return member.proven === state && !member.isCovered;
}

/** The `rank`-th latest of the times, if there are that many. */
export function nthLatest(times: readonly (number | undefined)[], rank: number): number | undefined {
  const known = times.filter((time) => time !== undefined);
  return known.sort((left, right) => Number(left < right) - Number(left > right))[rank - 1];
}

/** These monitors, and the members of those that are groups, to any depth. */
export function withMembers(monitors: readonly MonitorState[]): Set<MonitorState> {
  const found = new Set(monitors);
  for (const { members } of found) for (const member of members) found.add(member);
  return found;
}

/**
 * How recent the evidence is that `DownLimit` of the group's members are lost, or undefined if they are not.
 *
 * A member is lost if it is Down and still failing. One that is hidden is lost too if the cause lies inside the group:
 * a site with its router and the servers behind it is down when the router is.
 */
export function lostAsOf(group: MonitorState): number | undefined {
  let inside: Set<MonitorState> | undefined;
  const known = new Map<MonitorState, number | undefined>();

  const byMembers = ({ spec, members }: MonitorState): number | undefined =>
    spec.kind === 'group' ? nthLatest(members.map(byItself), spec.downLimit) : undefined;
  const byParent = (parent: MonitorState): number | undefined =>
    parent.isCovered || (inside ??= withMembers(group.members)).has(parent) ? byItself(parent) : undefined;
  const byItself = (monitor: MonitorState): number | undefined => {
    if (!monitor.isCovered)
      return monitor.proven === 'down' && monitor.verdict === 'missed' ? monitor.failingAsOf : undefined;
    if (!known.has(monitor))
      known.set(monitor, nthLatest([byMembers(monitor), ...(monitor.parents?.monitors.map(byParent) ?? [])], 1));
    return known.get(monitor);
  };
  return byMembers(group);
}

export function targetsIn(monitors: readonly MonitorState[]): MonitorState[] {
  return [...withMembers(monitors)].filter(({ spec }) => spec.kind === 'target');
}
