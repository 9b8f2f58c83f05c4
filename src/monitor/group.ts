import { NONE } from '../common/lists.js';
import type { GroupSpec } from '../config/model.js';
import { AT_NEXT_CYCLE, WHEN_WOKEN, type NextLook } from './agenda.js';
import type { Evidence, Moment } from './evidence.js';
import { GroupWait } from './group-wait.js';
import { amongLost, lostMembersOf } from './losses.js';
import { isDown, isUp, isWorking, nthHighest, withMembers } from './members.js';
import type { Spec, Verdict } from './monitor.js';
import { advance, STEADY, type Standing } from './standing.js';
import { MonitorState } from './state.js';

const MOST_NAMED = 5;

/** For how long a member may fail before it is Down. */
function timeoutOf(spec: Spec): number {
  if (spec.kind === 'target') return spec.policy.downThreshold * spec.period;
  return spec.kind === 'peer' ? spec.timeout : 0;
}

/**
 * A group is missed while `DownLimit` of its members are lost, and seen while enough work to rule that out.
 *
 * `StableFor`, its own or an inner group's, delays only its return to Up. A group that would be Up without that wait is
 * in *respite*, and to an outer group it is a member that works.
 */
export class GroupState extends MonitorState<GroupSpec> {
  #members: readonly MonitorState[] = NONE;
  /** While it is Down: what its checks would add up to without any `StableFor`. */
  #withoutWait: Standing = STEADY.down;
  /** Since when enough members have been Up, from the moment that they were also heard. */
  #stableSince: number | undefined;
  /** It is Down only by what it saw before it left the file, so it has no `StableFor` to wait out. */
  #isOutageInDoubt = false;
  readonly #wait = new GroupWait();
  /** When enough of its members were last heard. */
  #heardAt = -Infinity;
  /** Undefined unless enough members are lost. It goes back when one with a newer check recovers. */
  #failingAsOf: number | undefined;
  #needsRecheck = false;
  #hasEnoughSound = true;
  #hasEnoughWell = false;
  #hasCoveredMember = false;

  override get members(): readonly MonitorState[] {
    return this.#members;
  }

  override get detail(): string | undefined {
    const lost = lostMembersOf(this);
    const down = this.#members.filter((member) => isDown(member) || lost.has(member));
    if (down.length === 0) return undefined;
    const names = down.slice(0, MOST_NAMED).map(({ spec }) => spec.name);
    if (down.length > MOST_NAMED) names.push('…');
    return `${down.length} of ${this.#members.length} members down: ${names.join(', ')}`;
  }

  protected override get cannotBeTold(): boolean {
    return this.verdict === 'unknown' && (this.isBehindOutage || this.#hasCoveredMember);
  }

  override get isInRespite(): boolean {
    return this.proven === 'down' && this.#withoutWait.settled === 'up';
  }

  override get isRecovering(): boolean {
    if (this.proven !== 'down' || this.verdict !== 'unknown') return false;
    if (this.isInRespite) return true;
    return this.#failingAsOf === undefined && [...withMembers(this.#members)].some((member) => member.isInRespite);
  }

  override get isSound(): boolean {
    return this.#hasEnoughSound && (this.isInRespite ? !this.isCovered : super.isSound);
  }

  override get isWell(): boolean {
    return this.#hasEnoughWell;
  }

  override get failingAsOf(): number {
    return this.#failingAsOf ?? -Infinity;
  }

  override get needsSignAfter(): number | undefined {
    return this.#wait.needsSignAfter;
  }

  override get needsRecheck(): boolean {
    return this.#needsRecheck;
  }

  setMembers(members: readonly MonitorState[]): void {
    this.#members = members;
  }

  look({ now }: Moment, evidence: Evidence): Verdict {
    this.#followMembers(now, evidence);
    this.#wait.follow(this.parents, this.#failingAsOf !== undefined, this.proven === 'down', now);
    const verdict = this.#judgeMembers(now);
    if (verdict === 'seen') this.#wait.end();
    this.#followRespite(verdict);
    this.#followStability(now);
    // A relapse must reach the threshold, as it would without the wait.
    if (verdict === 'missed' && this.isInRespite) return this.conclude('unknown');
    if (verdict !== 'seen' || this.proven === 'up') return this.conclude(verdict);
    // Its members work, so the checks that it has missed are no longer in a row.
    this.forgetMisses();
    return this.conclude(this.#isStable(now) ? 'seen' : 'unknown');
  }

  override count(isSeen: boolean, now: number): void {
    super.count(isSeen, now);
    if (!isSeen) this.#isOutageInDoubt = false;
  }

  override forgetChecks(): void {
    super.forgetChecks();
    this.#withoutWait = STEADY[this.#withoutWait.settled];
  }

  startAfresh(): void {
    this.forgetChecks();
    this.#isOutageInDoubt = this.proven === 'down';
  }

  nextLook(): NextLook {
    const isWaiting = this.verdict === 'unknown' && (this.#stableSince !== undefined || this.#wait.isUnderWay);
    return isWaiting || this.hasStreak || this.#withoutWait.streak !== 0 ? AT_NEXT_CYCLE : WHEN_WOKEN;
  }

  /** So many members rule an outage out: two of three with a limit of two, and one with the default. */
  get #enough(): number {
    return this.#members.length - this.spec.downLimit + 1;
  }

  #hasEnough(test: (member: MonitorState) => boolean): boolean {
    return this.#members.filter(test).length >= this.#enough;
  }

  get #hasEnoughUpAndWell(): boolean {
    return this.#hasEnough((member) => isUp(member) && member.isWell);
  }

  /** Notes what others will ask of it until its next look. */
  #followMembers(now: number, evidence: Evidence): void {
    this.#hasEnoughSound = this.#hasEnough(({ isSound }) => isSound);
    this.#hasEnoughWell = this.#hasEnough(({ isWell }) => isWell);
    this.#hasCoveredMember = !this.#hasEnough(isWorking) && this.#members.some(({ isCovered }) => isCovered);

    const heardAts = this.#members.map(({ index }) => evidence.heardAt(index));
    this.#heardAt = nthHighest(heardAts, this.#enough) ?? -Infinity;
    evidence.noteHeard(this.index, this.#heardAt);
    this.#failingAsOf = amongLost(this, ({ failingAsOf }) => failingAsOf);
  }

  /** The verdict without any `StableFor`. Members that work keep it Up, but only heard ones bring it there. */
  #judgeMembers(now: number): Verdict {
    this.#needsRecheck = false;
    if (this.#failingAsOf !== undefined) {
      if (this.blockedBy || this.#wait.needsSignAfter !== undefined) return 'unknown';
      if (!this.#isLossProven(this, now)) return 'unknown';
      this.#needsRecheck = false;
      return 'missed';
    }
    const isHolding = (this.proven === 'up' || this.isInRespite) && this.#hasEnough(isWorking);
    return isHolding || this.#hasEnoughWell ? 'seen' : 'unknown';
  }

  #followRespite(verdict: Verdict): void {
    if (this.proven !== 'down') this.#withoutWait = STEADY.down;
    else if (verdict !== 'unknown')
      this.#withoutWait = advance(this.#withoutWait, verdict === 'seen', this.spec.policy);
  }

  /** A relapse starts `StableFor` again only once it has reached the threshold, and so ended the respite. */
  #followStability(now: number): void {
    const isBriefRelapse = this.isInRespite && !this.#hasCoveredMember && !this.isBehindOutage;
    if (this.#hasEnoughUpAndWell) this.#stableSince ??= now;
    else if (!this.#hasEnough(isUp) && !isBriefRelapse) this.#stableSince = undefined;
  }

  #isStable(now: number): boolean {
    if (!this.#hasEnoughUpAndWell) return false;
    const mustWait = this.standing.settled === 'down' && !this.#isOutageInDoubt;
    return !mustWait || now - (this.#stableSince ?? now) >= this.spec.stableFor;
  }

  /** Whether enough of the group's lost members have failed for their own sake, and lately. */
  #isLossProven(group: MonitorState, now: number, hasWaited = false): boolean {
    const isProven = (lost: MonitorState): boolean => {
      const { spec, parents, failingAsOf } = lost;
      // One that has the same parents has waited for them itself.
      const isVouchedFor = hasWaited || (this.parents?.monitors.every((it) => parents?.monitors.includes(it)) ?? false);
      if (spec.kind === 'group') return this.#isLossProven(lost, now, isVouchedFor);
      const followsUntil = isVouchedFor ? -Infinity : this.#wait.followsUntil(timeoutOf(spec), this.#heardAt, now);
      if (now < followsUntil) return false;
      // A target may be back by now if its check is older than that, the parents' sign of life or another member's.
      const isStale = failingAsOf < Math.max(followsUntil, this.#wait.vouchedAt, this.#heardAt);
      this.#needsRecheck ||= isStale;
      return !isStale;
    };
    return amongLost(group, (lost) => Number(isProven(lost))) === 1;
  }
}
