import type { Fleet, Monitor } from '../monitor/monitor.js';
import type { Transition } from '../monitor/transition.js';

/** The transitions in which it went Down. */
export function fallsIn(transitions: readonly Transition[]): Transition[] {
  return transitions.filter(({ snapshot: { settled, since }, at }, index) => {
    const isRepeat = since === transitions[index - 1]?.snapshot.since;
    return settled === 'down' && !isRepeat && (index > 0 || at - (since ?? at) < 1000);
  });
}

/** How long before a Down the monitor's last sign of life must lie. */
export function failsWithin({ spec }: Monitor): number {
  if (spec.kind === 'target') return spec.policy.downThreshold * spec.period + spec.probe.timeout;
  return spec.kind === 'peer' ? spec.timeout : 0;
}

/** The monitor itself, and a group's members at any depth. */
export function partsOf(monitor: Monitor, { monitors }: Fleet): Monitor[] {
  const found = new Set([monitor]);
  for (const { spec } of found)
    for (const index of spec.kind === 'group' ? spec.members : []) found.add(monitors[index] ?? monitor);
  return [...found];
}

/** For how long a node must have listened to have found the monitor Down. */
export function timeToFind(monitor: Monitor, fleet: Fleet): number {
  return partsOf(monitor, fleet).reduce((longest, part) => Math.max(longest, failsWithin(part)), 0);
}
