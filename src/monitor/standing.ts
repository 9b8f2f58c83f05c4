import type { Policy } from '../config/model.js';

export type Settled = 'up' | 'down' | 'unknown';

/** A settled state, and the run of checks that disagree with it: positive if seen, negative if missed. */
export interface Standing {
  readonly settled: Settled;
  readonly streak: number;
}

type Thresholds = Pick<Policy, 'upThreshold' | 'downThreshold'>;

/** Shared, so that a steady monitor costs nothing. */
export const STEADY: Readonly<Record<Settled, Standing>> = {
  up: { settled: 'up', streak: 0 },
  down: { settled: 'down', streak: 0 },
  unknown: { settled: 'unknown', streak: 0 },
};

/** One check. A change takes threshold + 1 of them, and one contrary check undoes the run. */
export function advance({ settled, streak }: Standing, isSeen: boolean, thresholds: Thresholds): Standing {
  const direction = isSeen ? 'up' : 'down';
  const run = Math.max(0, isSeen ? streak : -streak) + 1;
  if (settled === direction || run > (isSeen ? thresholds.upThreshold : thresholds.downThreshold))
    return STEADY[direction];
  return { settled, streak: isSeen ? run : -run };
}

/** How a monitor without a proven state is shown: in the assumed one, with only the checks that disagree with that. */
export function withAssumption({ streak }: Standing, assumed: Settled): Standing {
  const agrees = streak === 0 || assumed === (streak > 0 ? 'up' : 'down');
  return agrees ? STEADY[assumed] : { settled: assumed, streak };
}

export function isSameStanding(left: Standing, right: Standing): boolean {
  return left.settled === right.settled && left.streak === right.streak;
}

export const STATE_NAMES = { up: 'Up', down: 'Down', unknown: 'Unknown', flapping: 'Flapping' } as const;

/** The names that woodwatch uses. */
export function stateName({ settled, streak }: Standing, thresholds: Thresholds): string {
  if (streak > 0) return `Maybe Up (${streak} of ${thresholds.upThreshold})`;
  if (streak < 0) return `Maybe Down (${-streak} of ${thresholds.downThreshold})`;
  return STATE_NAMES[settled];
}
