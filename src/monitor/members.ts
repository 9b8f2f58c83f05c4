import type { MonitorState } from './state.js';

export function isProven(member: MonitorState, state: 'up' | 'down'): boolean {
  return member.proven === state && !member.isCovered;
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

/**
 * Undefined unless `DownLimit` of the group's members are lost. Otherwise, the highest value that so many of them reach:
 * with a limit of two and lost members worth 5, 9 and 1, it is 5.
 *
 * A member is lost if it is Down and still failing. One that is hidden is lost too if the cause lies inside the group, and
 * is then worth what that cause is: a site with its router and the servers behind it is down when the router is.
 */
export function amongLost(group: MonitorState, valueOf: (lost: MonitorState) => number): number | undefined {
  let inside: Set<MonitorState> | undefined;
  const hidden = new Map<MonitorState, number | undefined>();

  const byMembers = ({ spec, members }: MonitorState): number | undefined =>
    spec.kind === 'group' ? nthHighest(members.map(byItself), spec.downLimit) : undefined;
  const byParent = (parent: MonitorState): number | undefined =>
    parent.isCovered || (inside ??= withMembers(group.members)).has(parent) ? byItself(parent) : undefined;
  const byCause = (monitor: MonitorState): number | undefined =>
    nthHighest([byMembers(monitor), ...(monitor.parents?.monitors.map(byParent) ?? [])], 1);

  function byItself(monitor: MonitorState): number | undefined {
    const isFailing = monitor.proven === 'down' && monitor.verdict === 'missed';
    if (!monitor.isCovered) return isFailing ? valueOf(monitor) : undefined;
    if (!hidden.has(monitor)) hidden.set(monitor, byCause(monitor));
    return hidden.get(monitor);
  }
  return byMembers(group);
}

export function targetsIn(monitors: readonly MonitorState[]): MonitorState[] {
  return [...withMembers(monitors)].filter(({ spec }) => spec.kind === 'target');
}
