import { NONE } from '../common/lists.js';
import type { MonitorSpec, Policy } from './model.js';

const pausedForms = new WeakMap<Policy, Policy>();

export function paused(policy: Policy): Policy {
  const form = pausedForms.get(policy) ?? { ...policy, webhooks: NONE, actions: NONE, remind: 0, isPaused: true };
  pausedForms.set(policy, form);
  return form;
}

/**
 * Takes the paused monitors out of all links, in place. A child depends on a paused parent's own parents, and a group is
 * judged by the rest of its members, or is paused if none is left. Returns what does the same to any other list of parents.
 */
export function unlinkPaused(
  monitors: MonitorSpec[],
  order: readonly number[],
): (parents: readonly number[]) => readonly number[] {
  const isPaused = (index: number): boolean => monitors[index]?.policy.isPaused === true;
  if (!monitors.some(({ policy }) => policy.isPaused)) return (parents) => parents;

  const grandparents = new Map<number, readonly number[]>();
  // Many children share one list.
  const known = new Map<readonly number[], readonly number[]>();
  const inPlaceOf = (parents: readonly number[]): readonly number[] => {
    const others = known.get(parents) ?? [...new Set(parents.flatMap((it) => grandparents.get(it) ?? it))];
    known.set(parents, others);
    return others;
  };
  for (const index of order) {
    let spec = monitors[index];
    if (spec?.kind === 'group' && !spec.policy.isPaused && spec.members.some(isPaused)) {
      const members = spec.members.filter((member) => !isPaused(member));
      const downLimit = Math.min(spec.downLimit, members.length);
      spec = members.length > 0 ? { ...spec, members, downLimit } : { ...spec, policy: paused(spec.policy) };
    }
    if (!spec) continue;
    const parents = inPlaceOf(spec.parents);
    if (spec.policy.isPaused) grandparents.set(index, parents);
    monitors[index] = { ...spec, parents: spec.policy.isPaused ? NONE : parents };
  }
  return inPlaceOf;
}
