import type { Deadline } from '../system/deadlines.js';
import { runCheck, type Outcome } from './check.js';
import type { Prober } from './prober.js';
import type { Target } from './target.js';

export interface Schedule {
  readonly target: Target;
  readonly period: number;
  mayProbe(): boolean;
  /** `startedAt` is a reading of `performance.now()`. */
  onOutcome(outcome: Outcome, startedAt: number): void;
}

/** How soon a target that may not be probed is looked at again. */
const RECONSIDER = 500;
/** Starts are rounded up to this, so that many targets share a wake-up and a system call. */
const COARSEST_SLOT = 20;

/** Checks one target every period. A check never overlaps the last. */
export class Scheduler {
  readonly #prober: Prober;
  readonly #schedule: Schedule;
  readonly #signal: AbortSignal;
  #deadline = this.#newDeadline();
  #isWaiting = false;
  #nextAt: number;
  #startedAt = 0.5;
  #isStopped = false;

  constructor(prober: Prober, schedule: Schedule, firstAt: number, signal: AbortSignal) {
    this.#prober = prober;
    this.#schedule = schedule;
    this.#signal = signal;
    this.#nextAt = firstAt;
    this.#wait(firstAt);
  }

  /** Brings the next check forward, unless one is under way. The period then counts from there. */
  hurry(within = 0): void {
    const time = performance.now() + within;
    if (this.#isWaiting && this.#nextAt > time) this.#wait((this.#nextAt = time));
  }

  stop(): void {
    this.#isStopped = true;
  }

  #wait(time: number): void {
    const slot = Math.min(COARSEST_SLOT, this.#schedule.period / 10);
    // One that is still in the heap cannot be changed, and is left to do nothing.
    if (this.#isWaiting) this.#deadline = this.#newDeadline();
    this.#deadline.due = Math.ceil(time / slot) * slot;
    this.#isWaiting = true;
    this.#prober.deadlines.add(this.#deadline);
  }

  #newDeadline(): Deadline {
    const deadline: Deadline = { due: NaN, onDue: (now) => deadline === this.#deadline && this.#start(now) };
    return deadline;
  }

  #start(now: number): void {
    const { period, target } = this.#schedule;
    this.#isWaiting = false;
    if (this.#isStopped) return;
    if (!this.#schedule.mayProbe()) return this.#wait(now + Math.min(period, RECONSIDER));
    this.#startedAt = now;
    this.#nextAt = (now - this.#nextAt > period / 2 ? now : this.#nextAt) + period;
    void runCheck(this.#prober, target, this.#signal).then(this.#finish);
  }

  readonly #finish = (outcome: Outcome): void => {
    if (this.#isStopped || this.#signal.aborted) return;
    const { period, target } = this.#schedule;
    // After a slow lookup the period counts from the probe, or one blip could fail two checks.
    const { lookedUpAt } = target.statistics;
    if (lookedUpAt - this.#startedAt > period / 2) this.#nextAt = lookedUpAt + period;
    this.#wait(this.#nextAt);
    this.#schedule.onOutcome(outcome, this.#startedAt);
  };
}
