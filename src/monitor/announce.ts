import type { Monitor, Told } from './monitor.js';

/** Why a notice is sent. A `step` is a move into, within or out of a Maybe state. */
export type Reason = 'up' | 'down' | 'flapping' | 'reminder' | 'step';

/** Flapping starts with enough changes inside the window, and ends after a whole window without one. */
function isFlapping({ spec, told, since, extras }: Monitor, now: number): boolean {
  const { flapping } = spec.policy;
  if (!flapping) return false;
  if (told.state === 'flapping') return now - (since ?? -Infinity) < flapping.window;
  return now - (extras?.changes?.at(-flapping.changes) ?? -Infinity) < flapping.window;
}

/** Counts a change of settled state towards flapping. Leaving the starting state is not one. */
export function noteChange(monitor: Monitor, at: number): void {
  const { flapping } = monitor.spec.policy;
  if (!flapping || monitor.since === undefined) return;
  const extras = (monitor.extras ??= {});
  extras.changes = [...(extras.changes ?? []), at].slice(-flapping.changes);
}

/** Compares the present with what was last announced. Alerts, recoveries, reminders and flapping all come from here. */
export function dueReason(monitor: Monitor, now: number): Reason | undefined {
  const { told } = monitor;
  const present = isFlapping(monitor, now) ? 'flapping' : monitor.standing.settled;
  if (present === 'unknown') return undefined;
  if (present !== told.state) return present;
  // The Down that a monitor starts in is only assumed, and tells nobody of a real one.
  if (present === 'down' && !told.incident && monitor.since !== undefined) return 'down';
  const { remind } = monitor.spec.policy;
  const isStillOut = present === 'flapping' || monitor.verdict === 'missed';
  return remind > 0 && told.incident && isStillOut && now - told.at >= remind ? 'reminder' : undefined;
}

/** What the receivers know once the notice with this `id` is sent. */
export function toldAfter({ told, since }: Monitor, reason: Reason, id: string, now: number): Told {
  if (reason === 'step') return told;
  if (reason === 'up') return { state: 'up', at: now, id };
  return {
    state: reason === 'reminder' ? told.state : reason,
    at: now,
    id,
    incident: told.incident ?? { id, since: since ?? now },
  };
}
