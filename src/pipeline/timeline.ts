import type { Store } from '../store/store.js';
import type { Clock } from '../system/clock.js';

interface Mark {
  readonly now: number;
  readonly wall: number;
}

/**
 * A monotonic clock that carries on from the last run, so that stored times can be compared with new ones. The wall
 * clock is asked only how long lastseen was stopped.
 */
export function resumeTimeline(base: Clock, store: Store): Clock {
  const last = (store.getJson('timeline') as Mark | undefined) ?? { now: 0, wall: 0 };
  const origin = last.now + Math.max(0, base.wall() - last.wall) - base.now();
  return {
    now: () => origin + base.now(),
    wall: () => base.wall(),
    sinceBoot: () => base.sinceBoot(),
    after: (delay, callback) => base.after(delay, callback),
  };
}

export function markTimeline(clock: Clock, store: Store): void {
  store.putJson('timeline', { now: clock.now(), wall: clock.wall() } satisfies Mark);
}
