import { flappingEnd, type Reason } from './announce.js';
import type { MonitorState } from './state.js';

/** What to do with a notice that is due. */
export type Release = 'send' | 'wait' | 'check-again';

/** What holds a monitor's notices back. */
export interface Hold {
  /** By a silence or a parent, at this moment. */
  readonly isHeld: boolean;
  /** When its latest silence ended. */
  readonly silencedUntil: number;
}

const STILL_HELD = Infinity;

/** For each monitor whose Down has been held back: until when. */
type HeldUntil = WeakMap<MonitorState, number>;

/** The outage may have ended while it was held back, so only a check made since then can announce it. */
function trackHeldOutage(heldUntil: HeldUntil, monitor: MonitorState, hold: Hold, now: number): Release {
  if (hold.isHeld) {
    heldUntil.set(monitor, STILL_HELD);
    return 'wait';
  }
  const hasJustEnded = heldUntil.get(monitor) === STILL_HELD;
  if (hasJustEnded) heldUntil.set(monitor, now);
  if (monitor.verdict !== 'missed') return hasJustEnded ? 'check-again' : 'wait';
  const freeSince = Math.max(hold.silencedUntil, heldUntil.get(monitor) ?? -Infinity);
  return monitor.failingAsOf >= freeSince ? 'send' : 'check-again';
}

/** Decides when a notice that is due may go, given silences and parents. Nothing is queued: it just stays due. */
export class Holds {
  readonly #forEveryone: HeldUntil = new WeakMap();
  #forNewcomers: HeldUntil = new WeakMap();
  #editedAt = -Infinity;

  release(monitor: MonitorState, reason: Reason, hold: Hold, now: number): Release {
    const claimsOutage = reason === 'down' || (reason === 'reminder' && monitor.told.state === 'down');
    if (claimsOutage) return trackHeldOutage(this.#forEveryone, monitor, hold, now);
    this.forget(monitor);
    if (reason === 'up' && monitor.verdict !== 'seen') return 'wait';
    const isRecovery = reason === 'up' && monitor.told.incident !== undefined;
    return hold.isHeld && !isRecovery ? 'wait' : 'send';
  }

  /** For a receiver that has just joined an outage, the news has been held back until the edit. */
  releaseToNewcomers(monitor: MonitorState, hold: Hold, now: number): Release {
    if (monitor.told.state === 'flapping') return hold.isHeld || now >= flappingEnd(monitor) ? 'wait' : 'send';
    if (!this.#forNewcomers.has(monitor)) this.#forNewcomers.set(monitor, this.#editedAt);
    return trackHeldOutage(this.#forNewcomers, monitor, hold, now);
  }

  forget(monitor: MonitorState): void {
    this.#forEveryone.delete(monitor);
  }

  /** An edit may have given any outage new receivers. */
  expectNewcomers(now: number): void {
    this.#editedAt = now;
    this.#forNewcomers = new WeakMap();
  }
}
