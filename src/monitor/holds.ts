import { flappingEnd, type Reason } from './announce.js';
import type { MonitorState } from './state.js';

/** What to do with a notice that is due. */
export type Release = 'send' | 'wait' | 'check-again';

/** For each monitor whose Down was held back: when that ended, or Infinity. */
type HeldUntil = WeakMap<MonitorState, number>;

/** The outage may have ended while it was held back, so only a check made since then can announce it. */
function releaseOutage(heldUntil: HeldUntil, monitor: MonitorState, isHeld: boolean, now: number): Release {
  if (isHeld) {
    heldUntil.set(monitor, Infinity);
    return 'wait';
  }
  const hasJustEnded = heldUntil.get(monitor) === Infinity;
  if (hasJustEnded) heldUntil.set(monitor, now);
  if (monitor.verdict !== 'missed') return hasJustEnded ? 'check-again' : 'wait';
  return monitor.failingAsOf >= (heldUntil.get(monitor) ?? -Infinity) ? 'send' : 'check-again';
}

/** Decides when a notice that is due may go, given silences and parents. Nothing is queued: it just stays due. */
export class Holds {
  readonly #forEveryone: HeldUntil = new WeakMap();
  #forNewcomers: HeldUntil = new WeakMap();

  release(monitor: MonitorState, reason: Reason, isHeld: boolean, now: number): Release {
    const claimsOutage = reason === 'down' || (reason === 'reminder' && monitor.told.state === 'down');
    if (claimsOutage) return releaseOutage(this.#forEveryone, monitor, isHeld, now);
    this.forget(monitor);
    if (reason === 'up' && monitor.verdict !== 'seen') return 'wait';
    const isRecovery = reason === 'up' && monitor.told.incident !== undefined;
    return isHeld && !isRecovery ? 'wait' : 'send';
  }

  /** For a receiver that has just joined an outage, the news has been held back until now. */
  releaseToNewcomers(monitor: MonitorState, isHeld: boolean, now: number): Release {
    if (monitor.told.state === 'flapping') return isHeld || now >= flappingEnd(monitor) ? 'wait' : 'send';
    if (!this.#forNewcomers.has(monitor)) this.#forNewcomers.set(monitor, Infinity);
    return releaseOutage(this.#forNewcomers, monitor, isHeld, now);
  }

  forget(monitor: MonitorState): void {
    this.#forEveryone.delete(monitor);
  }

  forgetNewcomers(): void {
    this.#forNewcomers = new WeakMap();
  }
}
