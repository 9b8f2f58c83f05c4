import { SECOND } from '../common/duration.js';
import type { TargetSpec } from '../config/model.js';
import { AT_NEXT_CYCLE, WHEN_WOKEN, type NextLook } from './agenda.js';
import { gapBetween, type Evidence, type Gap, type Moment } from './evidence.js';
import type { Check, NotMade, Verdict } from './monitor.js';
import type { Parents } from './parents.js';
import { MonitorState } from './state.js';

const MOST_EXCUSED_IN_A_ROW = 2;
/** However short the period, a hiccup does not break a run of checks. */
const SHORTEST_BREAK = 10 * SECOND;

/** A run of failed checks. */
interface Failures {
  readonly since: number;
  /** Those that count, and have yet to be counted. */
  confirmed: number;
  /** Those that the parents may be to blame for. */
  unconfirmed: number;
  /** A sign of life from the parents after this time settles the unconfirmed ones. */
  needsSignAfter: number | undefined;
  hasBlamedParents: boolean;
}

/** A target is seen or missed by each of its checks. */
export class TargetState extends MonitorState<TargetSpec> {
  #check: Check | undefined;
  #checkedAt = -Infinity;
  #hasNewPass = false;
  #failures: Failures | undefined;
  #excusedInARow = 0;
  /** The end of the latest gap that has broken a run of failures. */
  #brokenAt = -Infinity;
  /** Set while its checks cannot be made: from the first such to the latest. */
  #unchecked: (Gap & { readonly detail: string }) | undefined;

  override get check(): Check | undefined {
    return this.#check;
  }

  override get detail(): string | undefined {
    return this.#unchecked ? `not checked: ${this.#unchecked.detail}` : this.#check?.detail;
  }

  override get isCovered(): boolean {
    return super.isCovered || (this.#unchecked !== undefined && this.isBrokenBy(this.#unchecked));
  }

  override get isOverdue(): boolean {
    return this.#check?.isUp === false;
  }

  override get failingAsOf(): number {
    return this.#check?.startedAt ?? -Infinity;
  }

  get checkedAt(): number {
    return this.#checkedAt;
  }

  override get noCheckBefore(): number {
    return this.hasStreak ? this.#checkedAt + this.spec.period : -Infinity;
  }

  override get needsSignAfter(): number | undefined {
    return this.#failures?.needsSignAfter;
  }

  /** Until it has failed often enough for Down, its regular checks will do. */
  override get needsRecheck(): boolean {
    const unconfirmed = this.#failures?.unconfirmed ?? 0;
    return unconfirmed > this.spec.policy.downThreshold && this.needsSignAfter === undefined;
  }

  /** Each takes a look of its own. */
  get confirmedFailures(): number {
    return this.#failures?.confirmed ?? 0;
  }

  /** Takes a check as it finishes. The next look counts it. */
  take(check: Check | NotMade, moment: Moment, evidence: Evidence): void {
    if (check.isUp === undefined) {
      this.#unchecked = { ...gapBetween(this.#unchecked?.since ?? moment.now, moment.now), detail: check.detail };
      this.conclude('unknown');
      return;
    }
    this.#unchecked = undefined;
    if (this.#isExcused(check, moment)) return;
    this.#check = check;
    this.#checkedAt = check.startedAt;
    this.#hasNewPass = check.isUp;
    if (check.isUp) {
      this.#failures = undefined;
      evidence.noteHeard(this.index, check.startedAt);
      return;
    }
    const since = check.startedAt;
    this.#failures ??= { since, confirmed: 0, unconfirmed: 0, needsSignAfter: undefined, hasBlamedParents: false };
    this.#failures.unconfirmed++;
    this.#failures.needsSignAfter ??= moment.now;
  }

  /** Carries on from the last run, whose latest check was `age` before the stop. */
  resume(stop: Gap, age: number): void {
    this.#checkedAt = stop.since - age;
    if (this.isBrokenBy(stop)) this.forgetMisses();
  }

  /** Between checks it returns `unknown` and keeps its verdict, which is that of the latest check. */
  look({ gaps, isDropping }: Moment, evidence: Evidence): Verdict {
    const gap = isDropping ? undefined : gaps.findLast((it) => this.isBrokenBy(it));
    if (gap && gap.until > this.#brokenAt) {
      this.#brokenAt = gap.until;
      this.forgetMisses();
    }
    if (this.#hasNewPass) {
      this.#hasNewPass = false;
      return this.conclude('seen');
    }
    if (this.isCovered) this.startAfresh();
    const failures = this.#failures;
    if (!failures || failures.confirmed + failures.unconfirmed === 0) return 'unknown';
    const isReachedElsewhere = evidence.heardAt(this.index) > failures.since;
    if (isReachedElsewhere) {
      this.#failures = undefined;
      return this.conclude('seen');
    }
    if (this.blockedBy || evidence.isDisputed(this.index)) return 'unknown';
    const isKnownOutage = this.proven === 'down' && this.told.incident !== undefined;
    this.#confirm(failures, isKnownOutage ? undefined : this.parents);
    if (failures.confirmed === 0) return 'unknown';
    failures.confirmed--;
    return this.conclude('missed');
  }

  nextLook(): NextLook {
    return this.needsSignAfter === undefined ? WHEN_WOKEN : AT_NEXT_CYCLE;
  }

  /** Failed checks on both sides of a long gap are not in a row: the target may have been well in between. */
  isBrokenBy({ since, until }: Gap): boolean {
    return until - since > Math.max(SHORTEST_BREAK, this.spec.period);
  }

  override startAfresh(): void {
    super.startAfresh();
    this.#failures = undefined;
  }

  #isExcused({ isUp, startedAt }: Check, { unbrokenSince }: Moment): boolean {
    const spansGap = !isUp && startedAt < unbrokenSince && this.#excusedInARow < MOST_EXCUSED_IN_A_ROW;
    this.#excusedInARow = spansGap ? this.#excusedInARow + 1 : 0;
    return spansGap || (!isUp && startedAt < (this.parents?.outageEnd ?? -Infinity));
  }

  /**
   * Failures count once the parents have shown a sign of life after them. If the parents were away meanwhile, that is
   * taken for the cause, but only once in a run: one more failure and one more sign of life confirm them all.
   */
  #confirm(failures: Failures, parents: Parents | undefined): void {
    const { needsSignAfter } = failures;
    if (parents && (needsSignAfter === undefined || parents.heardAt < needsSignAfter)) return;
    failures.needsSignAfter = undefined;
    const wereAway = parents !== undefined && (failures.unconfirmed > 1 || parents.blockedUntil >= failures.since);
    if (wereAway && !failures.hasBlamedParents) {
      failures.hasBlamedParents = true;
      return;
    }
    failures.confirmed += Math.min(failures.unconfirmed, this.spec.policy.downThreshold + 1);
    failures.unconfirmed = 0;
  }
}
