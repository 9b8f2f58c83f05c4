import type { MonitorState } from './state.js';

/** Ends the run of checks of a monitor that has been hidden for long. A parent's short outages leave it as it was. */
export class Breaks {
  readonly #hiddenSince = new WeakMap<MonitorState, number>();

  /** Before a check counts. */
  review(monitor: MonitorState, now: number): void {
    if (!monitor.hasStreak) return;
    if (now - (this.#hiddenSince.get(monitor) ?? now) > monitor.longestBreak) monitor.forgetChecks();
  }

  /** After each look. In a cluster, a hidden target may go on passing its checks. */
  follow(monitor: MonitorState, now: number): void {
    if (!monitor.isCovered || monitor.verdict === 'seen') this.#hiddenSince.delete(monitor);
    else if (!this.#hiddenSince.has(monitor)) this.#hiddenSince.set(monitor, now);
  }
}
