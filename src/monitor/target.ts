import type { TargetSpec } from '../config/model.js';
import { AT_NEXT_CYCLE, WHEN_WOKEN, type NextLook } from './agenda.js';
import { gapBetween, type Evidence, type Gap, type Moment } from './evidence.js';
import { FailureRun } from './failure-run.js';
import type { Check, NotMade, Verdict } from './monitor.js';
import { MonitorState } from './state.js';

const MOST_EXCUSED_IN_A_ROW = 2;

/** A target is seen or missed by each of its checks. */
export class TargetState extends MonitorState<TargetSpec> {
  #check: Check | undefined;
  #checkedAt = -Infinity;
  #failingAsOf = -Infinity;
  #hasNewPass = false;
  #hasPassedSinceFailing = false;
  #failures: FailureRun | undefined;
  #excusedInARow = 0;
  /** The end of the latest gap that has broken a run of failures. */
  #brokenAt = -Infinity;
  /** Set while its checks cannot be made: from the first such to the latest. */
  #unchecked: (Gap & { readonly detail: string }) | undefined;
  /** A parent has been Down since its latest check. */
  #wasHidden = false;
  /** It is Down only by checks from before an edit, so it has its whole threshold to fail again. */
  #isOutageInDoubt = false;

  override get check(): Check | undefined {
    return this.#check;
  }

  override get detail(): string | undefined {
    return this.#unchecked ? `not checked: ${this.#unchecked.detail}` : this.#check?.detail;
  }

  protected override get cannotBeTold(): boolean {
    return this.isBehindOutage || (this.#unchecked !== undefined && this.#isBrokenBy(this.#unchecked));
  }

  override get isUnchecked(): boolean {
    return this.#unchecked !== undefined;
  }

  override get isOverdue(): boolean {
    return this.#check?.isUp === false;
  }

  override get failingSince(): number | undefined {
    return this.#failures?.since;
  }

  override get failingAsOf(): number {
    return this.#failingAsOf;
  }

  override get longestBreak(): number {
    return Math.max(super.longestBreak, this.spec.period);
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

  /** A group's recovery may be waiting for a member that was hidden. */
  override get needsRecheck(): boolean {
    const isAwaited = this.#wasHidden && !this.hasStreak && (this.dependents?.groups.length ?? 0) > 0;
    return this.#failures?.needsRecheck ?? isAwaited;
  }

  /** Each takes a look of its own. */
  get confirmedFailures(): number {
    return this.#failures?.confirmed ?? 0;
  }

  /** Takes a check as it finishes. The next look counts it. */
  take(check: Check | NotMade, moment: Moment, evidence: Evidence): void {
    this.#wasHidden = false;
    if (check.isUp === undefined) {
      this.#unchecked = { ...gapBetween(this.#unchecked?.since ?? moment.now, moment.now), detail: check.detail };
      this.conclude('unknown');
      return;
    }
    this.#unchecked = undefined;
    this.#breakAtLongGap(moment);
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
    if (this.#isBrokenBy(stop)) this.forgetMisses();
  }

  /** Between checks it returns `unknown` and keeps its verdict, which is that of the latest check. */
  look(moment: Moment): Verdict {
    this.#breakAtLongGap(moment);
    if (this.#hasNewPass) {
      this.#hasNewPass = false;
      this.#hasPassedSinceFailing = true;
      return this.conclude('seen');
    }
    if (this.#unchecked && this.#isBrokenBy(this.#unchecked)) this.forgetChecks();
    if (this.isBehindOutage) {
      // The failures that have not counted yet are put down to the parent.
      this.#failures = undefined;
      this.conclude('unknown');
    }
    this.#wasHidden ||= this.isBehindOutage;
    const failures = this.#failures;
    if (!failures || this.blockedBy) return 'unknown';

    this.#confirm(failures, moment.now);
    const toSpare = this.#failuresToSpare;
    if (!failures.takeOne(toSpare + 1)) return 'unknown';
    if (this.#isOutageInDoubt && this.proven === 'down' && toSpare > 0) return 'unknown';
    this.#isOutageInDoubt = this.#hasPassedSinceFailing = false;
    this.#failingAsOf = failures.confirmedAsOf;
    return this.conclude('missed');
  }

  nextLook(): NextLook {
    return this.needsSignAfter === undefined ? WHEN_WOKEN : AT_NEXT_CYCLE;
  }

  override forgetChecks(): void {
    super.forgetChecks();
    this.#failures = undefined;
  }

  startAfresh(): void {
    this.forgetChecks();
    this.#isOutageInDoubt = this.proven === 'down';
  }

  /** Failed checks on both sides of a long gap are not in a row: the target may have been well in between. */
  #isBrokenBy({ since, until }: Gap): boolean {
    return until - since > this.longestBreak;
  }

  #breakAtLongGap({ gaps, isDropping }: Moment): void {
    const gap = isDropping ? undefined : gaps.findLast((it) => this.#isBrokenBy(it));
    if (!gap || gap.until <= this.#brokenAt) return;
    this.#brokenAt = gap.until;
    this.#failures = undefined;
    this.forgetMisses();
  }

  #isExcused({ isUp, startedAt }: Check, { unbrokenSince, isBlind }: Moment): boolean {
    // Excuses must not hide an outage for ever, unless lastseen has said that it cannot judge.
    const spansGap = !isUp && startedAt < unbrokenSince && (isBlind || this.#excusedInARow < MOST_EXCUSED_IN_A_ROW);
    this.#excusedInARow = spansGap ? this.#excusedInARow + 1 : 0;
    return spansGap || (!isUp && startedAt < (this.parents?.outageEnd ?? -Infinity));
  }

  #addFailure(startedAt: number, now: number): void {
    const failures = (this.#failures ??= new FailureRun(startedAt, this.streak < 0));
    if (this.parents || this.#isOutageInDoubt) {
      // Whoever is to blame, it is not passing.
      this.forgetPasses();
      if (this.verdict === 'seen') this.conclude('unknown');
    }
    const isSpoiltRecheck = failures.needsRecheck && this.blockedBy !== undefined;
    if (!isSpoiltRecheck) failures.add(startedAt, now);
  }

  #confirm(failures: FailureRun, now: number): void {
    // The parents vouched for it when it began, and are not probed again for each further failure, unless it has passed since.
    const isKnownOutage = this.proven === 'down' && this.told.incident !== undefined && !this.#isOutageInDoubt;
    const isVouchedFor = this.#check?.isVouchedFor || (isKnownOutage && !this.#hasPassedSinceFailing);
    if (!this.parents || isVouchedFor) return failures.confirm();
    failures.vouch(this.parents.heardAt, this.#failuresToSpare, now);
  }

  /** With a threshold of 3 and one failure counted, two more still leave it short of Down. */
  get #failuresToSpare(): number {
    const isDown = this.proven === 'down';
    if (isDown && !this.#isOutageInDoubt) return 0;
    const counted = isDown ? (this.#failures?.taken ?? 0) : Math.max(0, -this.streak);
    return Math.max(0, this.spec.policy.downThreshold - counted);
  }
}
