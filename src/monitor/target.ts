import { SECOND } from '../common/duration.js';
import type { TargetSpec } from '../config/model.js';
import { AT_NEXT_CYCLE, WHEN_WOKEN, type NextLook } from './agenda.js';
import { gapBetween, type Evidence, type Gap, type Moment } from './evidence.js';
import type { Check, NotMade, Verdict } from './monitor.js';
import type { Parents } from './parents.js';
import { MonitorState } from './state.js';

const MOST_EXCUSED_IN_A_ROW = 2;
/** A check that begins within this share of a period after the last was brought forward. */
const EARLY = 0.9;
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
  /** When the check that waits for that began. */
  awaitedAsOf: number;
  /** When the parents first showed one. They may have been away until then, so only a later failure is the target's. */
  vouchedAt: number | undefined;
  isRechecked: boolean;
}

function newFailures(since: number): Failures {
  const waiting = { needsSignAfter: undefined, awaitedAsOf: since, vouchedAt: undefined, isRechecked: false };
  return { since, confirmed: 0, unconfirmed: 0, ...waiting };
}

/** A target is seen or missed by each of its checks. */
export class TargetState extends MonitorState<TargetSpec> {
  #check: Check | undefined;
  #checkedAt = -Infinity;
  #failingAsOf = -Infinity;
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
    return this.#failingAsOf;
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

  override get needsRecheck(): boolean {
    return this.#failures?.vouchedAt !== undefined && !this.#failures.isRechecked;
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
    this.#hasNewPass = check.isUp;
    if (check.isUp) {
      this.#failures = undefined;
      evidence.noteHeard(this.index, check.startedAt);
    } else this.#addFailure(check.startedAt, moment.now);
    this.#check = check;
    this.#checkedAt = check.startedAt;
  }

  /** Carries on from the last run, whose latest check was `age` before the stop. */
  resume(stop: Gap, age: number): void {
    this.#checkedAt = stop.since - age;
    if (this.isBrokenBy(stop)) this.forgetMisses();
  }

  /** Between checks it returns `unknown` and keeps its verdict, which is that of the latest check. */
  look({ now, gaps, isDropping }: Moment, evidence: Evidence): Verdict {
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
    this.#confirm(failures, isKnownOutage ? undefined : this.parents, now);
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

  #isExcused({ isUp, startedAt }: Check, { unbrokenSince, isBlind }: Moment): boolean {
    // Excuses must not hide an outage for ever, unless lastseen has said that it cannot judge.
    const spansGap = !isUp && startedAt < unbrokenSince && (isBlind || this.#excusedInARow < MOST_EXCUSED_IN_A_ROW);
    this.#excusedInARow = spansGap ? this.#excusedInARow + 1 : 0;
    return spansGap || (!isUp && startedAt < (this.parents?.outageEnd ?? -Infinity));
  }

  #addFailure(startedAt: number, now: number): void {
    const failures = (this.#failures ??= newFailures(startedAt));
    // Whoever is to blame, its passes are no longer in a row.
    if (this.parents) this.forgetPasses();
    const isRecheck = this.needsRecheck && startedAt >= (failures.vouchedAt ?? Infinity);
    // A recheck that was brought forward is no step towards the threshold.
    if (!isRecheck || startedAt - this.#checkedAt > EARLY * this.spec.period) failures.unconfirmed++;
    failures.isRechecked ||= isRecheck;
    if (failures.needsSignAfter !== undefined || this.needsRecheck) return;
    failures.needsSignAfter = now;
    failures.awaitedAsOf = startedAt;
  }

  /** Behind parents, a run of failures counts after a sign of life, one more failure, and another sign of life. */
  #confirm(failures: Failures, parents: Parents | undefined, now: number): void {
    const { needsSignAfter } = failures;
    if (parents && (needsSignAfter === undefined || parents.heardAt < needsSignAfter)) return;
    failures.needsSignAfter = undefined;
    if (parents && !failures.isRechecked) {
      failures.vouchedAt = now;
      return;
    }
    failures.isRechecked = true;
    failures.confirmed += Math.min(failures.unconfirmed, this.spec.policy.downThreshold + 1);
    failures.unconfirmed = 0;
    this.#failingAsOf = parents ? failures.awaitedAsOf : this.#checkedAt;
  }
}
