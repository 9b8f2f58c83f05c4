import type { Monitor, Told } from './monitor.js';

/** Why a notice is sent. A `step` is a move into, within or out of a Maybe state. */
export type Reason = 'up' | 'down' | 'flapping' | 'reminder' | 'step';

/** Flapping starts with enough changes inside the window, and ends after a whole window without one. */
function isFlapping({ spec, told, since }: Monitor, changes: readonly number[], now: number): boolean {
  const { flapping } = spec.policy;
  if (!flapping) return false;
  // Only a change starts it, and not a wider window laid over changes that were announced long ago.
  if (told.state !== 'flapping' && (changes.at(-1) ?? -Infinity) <= told.at) return false;
  const windowStart = told.state === 'flapping' ? (changes.at(-1) ?? since) : changes.at(-flapping.changes);
  return windowStart !== undefined && now - windowStart < flapping.window;
}

function reminderAt({ spec, told }: Monitor): number {
  return spec.policy.remind > 0 && told.incident ? told.at + spec.policy.remind : Infinity;
}

/**
 * Compares the present with what was last announced. Alerts, recoveries, reminders and flapping all come from here.
 * `changes` are the times of the latest changes of state.
 */
export function dueReason(monitor: Monitor, changes: readonly number[], now: number): Reason | undefined {
  const { told, since, standing } = monitor;
  if (since === undefined || standing.settled === 'unknown') return undefined;
  const present = isFlapping(monitor, changes, now) ? 'flapping' : standing.settled;
  if (present !== told.state) return present;
  // The Down that a monitor starts in is only assumed, and tells nobody of a real one.
  if (present === 'down' && !told.incident) return 'down';
  return now >= reminderAt(monitor) ? 'reminder' : undefined;
}

export function flappingEnd({ told, since = 0, snapshot, spec }: Monitor): number {
  const lastChange = snapshot?.changes?.at(-1) ?? since;
  return told.state === 'flapping' ? lastChange + (spec.policy.flapping?.window ?? 0) : Infinity;
}

/** When the passing of time alone makes a notice due. */
export function nextReasonAt(monitor: Monitor): number {
  return Math.min(flappingEnd(monitor), reminderAt(monitor));
}

/** What has been announced once the notice with this `id` is sent. */
export function toldAfter(
  { told, since }: Pick<Monitor, 'told' | 'since'>,
  reason: Reason,
  id: string,
  now: number,
): Told {
  if (reason === 'step') return told;
  if (reason === 'up') return { state: 'up', at: now, id };
  return {
    state: reason === 'reminder' ? told.state : reason,
    at: now,
    id,
    repeats: reason === 'reminder' ? (told.repeats ?? told.id) : undefined,
    incident: told.incident ?? { id, since: since ?? now },
  };
}
