import { isDown, nthHighest, withMembers } from './members.js';
import type { MonitorState } from './state.js';

type ValueOf = (lost: MonitorState) => number;

/**
 * Undefined unless `DownLimit` of the group's members are lost. Otherwise, the highest value that so many of them reach:
 * with a limit of two and lost members worth 5, 9 and 1, it is 5.
 *
 * A member is lost if it is Down and still failing. One that is hidden is lost too if the cause lies inside the group, and
 * is then worth what that cause is: a site with its router and the servers behind it is down when the router is.
 */
export function amongLost(group: MonitorState, valueOf: ValueOf): number | undefined {
  return new Losses(group, valueOf).ofMembers(group);
}

export function lostMembersOf(group: MonitorState): Set<MonitorState> {
  const losses = new Losses(group, () => 0);
  return new Set(group.members.filter((member) => losses.of(member) !== undefined));
}

/** Each method gives what a monitor is worth, or undefined if it is not lost. */
class Losses {
  readonly #group: MonitorState;
  readonly #valueOf: ValueOf;
  #inside: Set<MonitorState> | undefined;
  /** Many hidden monitors share a cause, which is traced once. */
  readonly #hidden = new Map<MonitorState, number | undefined>();

  constructor(group: MonitorState, valueOf: ValueOf) {
    this.#group = group;
    this.#valueOf = valueOf;
  }

  ofMembers({ spec, members }: MonitorState): number | undefined {
    if (spec.kind !== 'group') return undefined;
    const values = members.map((member) => this.of(member));
    return nthHighest(values, spec.downLimit);
  }

  of(monitor: MonitorState): number | undefined {
    if (!monitor.isCovered) return isDown(monitor) && monitor.verdict === 'missed' ? this.#valueOf(monitor) : undefined;
    if (!this.#hidden.has(monitor)) this.#hidden.set(monitor, this.#ofCause(monitor));
    return this.#hidden.get(monitor);
  }

  /** A monitor is hidden by a parent's outage, which explains its members' failures too, or else by its hidden members. */
  #ofCause(hidden: MonitorState): number | undefined {
    if (!hidden.parents?.areDown) return this.ofMembers(hidden);
    const inside = (this.#inside ??= withMembers(this.#group.members));
    // A parent outside the group is no cause, but one that is hidden itself may lead back to one.
    const parents = hidden.parents.monitors.filter((parent) => inside.has(parent) || parent.isCovered);
    return nthHighest(
      parents.map((parent) => this.of(parent)),
      1,
    );
  }
}
