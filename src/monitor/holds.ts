import type { Reason } from './announce.js';
import type { MonitorState } from './state.js';

/** What to do with a notice that is due. */
export type Release = 'send' | 'wait' | 'check-again';

/** Decides when a notice that is due may go, given silences and parents. Nothing is queued: it just stays due. */
export class Holds {
  /** For each monitor whose Down was held back: when that ended, or Infinity. */
  readonly #heldUntil = new WeakMap<MonitorState, number>();

  release(monitor: MonitorState, reason: Reason, isHeld: boolean, now: number): Release {
    const claimsOutage = reason === 'down' || (reason === 'reminder' && monitor.told.state === 'down');
    if (claimsOutage) return this.#releaseOutage(monitor, isHeld, now);
    this.forget(monitor);
    const isRecovery = reason === 'up' && monitor.told.incident !== undefined;
    if (isRecovery) return 'send';
    if (isHeld) return 'wait';
    return reason === 'up' && monitor.verdict !== 'seen' ? 'wait' : 'send';
  }

  forget(monitor: MonitorState): void {
    this.#heldUntil.delete(monitor);
  }

  /** The outage may have ended while it was held back, so only a check made since then can announce it. */
  #releaseOutage(monitor: MonitorState, isHeld: boolean, now: number): Release {
    if (isHeld) {
      this.#heldUntil.set(monitor, Infinity);
      return 'wait';
    }
    const hasJustEnded = this.#heldUntil.get(monitor) === Infinity;
    if (hasJustEnded) this.#heldUntil.set(monitor, now);
    const isConfirmed =
      monitor.verdict === 'missed' && monitor.failingAsOf >= (this.#heldUntil.get(monitor) ?? -Infinity);
    if (isConfirmed) return 'send';
    return hasJustEnded ? 'check-again' : 'wait';
  }
}
