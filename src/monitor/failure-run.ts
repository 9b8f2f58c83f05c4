import { SECOND } from '../common/duration.js';

/** A failure that its parents vouch for within this time still says how the target is doing. */
const FRESH_FOR = SECOND;

/**
 * Behind parents, a run goes through these stages. Without any, it is `counting` from its first failure.
 *
 *   doubted     the parents have shown no sign of life since it began, so it may be their doing
 *   restarting  they have. The failures so far are put down to them, and the target is checked again
 *   counting    each failure counts when a sign of life follows it
 *   verifying   those that would make it Down had to wait for that sign. They count if one more check fails
 */
type Stage = 'doubted' | 'restarting' | 'counting' | 'verifying';

/** Failed checks that do not count yet. The times are those of the first. */
interface Waiting {
  count: number;
  readonly startedAt: number;
  readonly endedAt: number;
}

/** A target's failed checks since its last pass, and which of them count. */
export class FailureRun {
  #stage: Stage;
  #waiting: Waiting | undefined;
  #vouchedAt = -Infinity;
  #confirmed = 0;
  #confirmedAsOf = -Infinity;
  #taken = 0;

  /** `isResumed` if failures before a restart have counted already. */
  constructor(
    readonly since: number,
    isResumed: boolean,
  ) {
    this.#stage = isResumed ? 'counting' : 'doubted';
  }

  get needsRecheck(): boolean {
    return this.#stage === 'restarting' || this.#stage === 'verifying';
  }

  get needsSignAfter(): number | undefined {
    return this.needsRecheck ? undefined : this.#waiting?.endedAt;
  }

  /** Those that count, and have yet to be counted. */
  get confirmed(): number {
    return this.#confirmed;
  }

  /** How many have been handed out. */
  get taken(): number {
    return this.#taken;
  }

  /** When the check behind the latest of those began. */
  get confirmedAsOf(): number {
    return this.#confirmedAsOf;
  }

  add(startedAt: number, endedAt: number): void {
    if (this.needsRecheck && startedAt < this.#vouchedAt) return;
    if (this.#stage === 'verifying') return this.confirm();
    if (this.#stage === 'restarting') this.#stage = 'counting';
    this.#waiting ??= { count: 0, startedAt, endedAt };
    this.#waiting.count++;
  }

  /** The parents were alive at `heardAt`. The target can bear `toSpare` more failures without being Down. */
  vouch(heardAt: number, toSpare: number, now: number): void {
    const waiting = this.#waiting;
    if (!waiting || this.needsRecheck || heardAt < waiting.endedAt) return;
    this.#vouchedAt = now;
    if (this.#stage === 'doubted') {
      this.#stage = 'restarting';
      this.#waiting = undefined;
    } else if (waiting.count > toSpare && now - waiting.endedAt > FRESH_FOR) this.#stage = 'verifying';
    else this.confirm();
  }

  /** Lets every waiting failure count. */
  confirm(): void {
    this.#confirmed += this.#waiting?.count ?? 0;
    this.#confirmedAsOf = this.#waiting?.startedAt ?? this.#confirmedAsOf;
    this.#waiting = undefined;
    this.#stage = 'counting';
  }

  /** Hands out one confirmed failure, if there is one, and drops any beyond the `most` that can matter. */
  takeOne(most: number): boolean {
    if (this.#confirmed === 0) return false;
    this.#confirmed = Math.min(this.#confirmed, most) - 1;
    this.#taken++;
    return true;
  }
}
