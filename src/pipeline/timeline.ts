import type { Store } from '../store/store.js';
import type { Clock } from '../system/clock.js';

interface Mark {
  readonly now: number;
  readonly wall: number;
}

const NOTICEABLE = 200;

/**
 * A monotonic clock that runs on through a suspend, and carries on from the last run, so that stored times can be
 * compared with new ones. The wall clock is believed only about how long lastseen was stopped.
 */
export function resumeTimeline(base: Clock, store: Store): Clock {
  const last = (store.getJson('timeline') as Mark | undefined) ?? { now: 0, wall: 0 };
  let origin = last.now + Math.max(0, base.wall() - last.wall) - base.now();
  let wallLead = base.wall() - base.now();
  let bootLead = base.sinceBoot() - base.now();
  const now = (): number => {
    const monotonic = base.now();
    // The time since boot is slow to read. It tells a suspend from a step, both of which show in the wall clock.
    if (Math.abs(base.wall() - monotonic - wallLead) > NOTICEABLE) {
      const suspended = base.sinceBoot() - base.now() - bootLead;
      wallLead = base.wall() - base.now();
      if (suspended > NOTICEABLE / 2) [origin, bootLead] = [origin + suspended, bootLead + suspended];
    }
    return origin + monotonic;
  };
  return { ...base, now };
}

export function markTimeline(clock: Clock, store: Store): void {
  store.putJson('timeline', { now: clock.now(), wall: clock.wall() } satisfies Mark);
}
