import { NONE } from '../common/lists.js';
import type { GroupSpec } from '../config/model.js';
import { AT_NEXT_CYCLE, WHEN_WOKEN, type NextLook } from './agenda.js';
import type { Evidence, Moment } from './evidence.js';
import { amongLost } from './losses.js';
import { isDown, isUp, isWorking, nthHighest } from './members.js';
import type { Verdict } from './monitor.js';
import { advance, STEADY, type Standing } from './standing.js';
import { MonitorState } from './state.js';

const MOST_NAMED = 5;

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
  #lostSince: number | undefined;
  #failingAsOf = -Infinity;
  /** When its parents first showed a sign of life after it began to fail. */
  #vouchedAt: number | undefined;
  #hasEnoughSound = true;
  #hasEnoughWell = false;
  #hasCoveredMember = false;

  override get members(): readonly MonitorState[] {
    return this.#members;
  }

  override get detail(): string | undefined {
    const down = this.#members.filter(isDown);
    if (down.length === 0) return undefined;
    const names = down.slice(0, MOST_NAMED).map(({ spec }) => spec.name);
    if (down.length > MOST_NAMED) names.push('…');
    return `${down.length} of ${this.#members.length} members down: ${names.join(', ')}`;
  }

  override get isCovered(): boolean {
    return this.verdict === 'unknown' && (this.isBehindOutage || this.#hasCoveredMember);
  }

  override get isInRespite(): boolean {
    return this.proven === 'down' && this.#withoutWait.settled === 'up';
  }

  override get isSound(): boolean {
    return this.#hasEnoughSound && (this.isInRespite ? !this.isCovered : super.isSound);
  }

  override get isWell(): boolean {
    return this.#hasEnoughWell;
  }

  override get failingAsOf(): number {
    return this.#failingAsOf;
  }

  override get needsSignAfter(): number | undefined {
    return this.#vouchedAt === undefined ? this.#lostSince : undefined;
  }

  override get needsRecheck(): boolean {
    return this.#vouchedAt !== undefined && this.#failingAsOf < this.#vouchedAt;
  }

  /** That of the quickest lost members that reach the limit. Others, such as a daily job, are no reason to wait. */
  override get timeToFollow(): number {
    // Negated, since `amongLost` finds the highest.
    return -(amongLost(this, ({ timeToFollow }) => -timeToFollow) ?? 0);
  }

  setMembers(members: readonly MonitorState[]): void {
    this.#members = members;
  }

  look({ now }: Moment, evidence: Evidence): Verdict {
    const heardAt = this.#followMembers(now, evidence);
    const verdict = this.#judgeMembers(now, heardAt);
    this.#followRespite(verdict);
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
    const isWaiting = this.verdict === 'unknown' && (this.#stableSince ?? this.#lostSince) !== undefined;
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

  /** Notes what others will ask of it until its next look. Returns when enough of its members were last heard. */
  #followMembers(now: number, evidence: Evidence): number {
    this.#hasEnoughSound = this.#hasEnough(({ isSound }) => isSound);
    this.#hasEnoughWell = this.#hasEnough(({ isWell }) => isWell);
    this.#hasCoveredMember = !this.#hasEnough(isWorking) && this.#members.some(({ isCovered }) => isCovered);
    if (!this.#hasEnough(isUp)) this.#stableSince = undefined;
    else if (this.#hasEnoughUpAndWell) this.#stableSince ??= now;

    const heardAts = this.#members.map(({ index }) => evidence.heardAt(index));
    const heardAt = nthHighest(heardAts, this.#enough) ?? -Infinity;
    evidence.noteHeard(this.index, heardAt);
    return heardAt;
  }

  /** The verdict without any `StableFor`. Members that work keep it Up, but only heard ones bring it there. */
  #judgeMembers(now: number, heardAt: number): Verdict {
    if (this.#followFailure(now)) return this.#mayBlameParents(now, heardAt) ? 'unknown' : 'missed';
    const isHolding = (this.proven === 'up' || this.isInRespite) && this.#hasEnough(isWorking);
    return isHolding || this.#hasEnoughWell ? 'seen' : 'unknown';
  }

  #followRespite(verdict: Verdict): void {
    if (this.proven !== 'down') this.#withoutWait = STEADY.down;
    else if (verdict !== 'unknown')
      this.#withoutWait = advance(this.#withoutWait, verdict === 'seen', this.spec.policy);
  }

  #isStable(now: number): boolean {
    if (!this.#hasEnoughUpAndWell) return false;
    const isRecovering = this.standing.settled === 'down' && !this.#isOutageInDoubt;
    return !isRecovering || now - (this.#stableSince ?? now) >= this.spec.stableFor;
  }

  /** Says whether enough members are lost, and notes since when, and when the parents vouched for that. */
  #followFailure(now: number): boolean {
    const asOf = amongLost(this, ({ failingAsOf }) => failingAsOf);
    this.#failingAsOf = asOf ?? -Infinity;
    this.#lostSince = asOf !== undefined && !this.isBehindOutage ? (this.#lostSince ?? now) : undefined;
    const isVouchedFor = (this.parents?.heardAt ?? -Infinity) >= (this.#lostSince ?? Infinity);
    this.#vouchedAt = isVouchedFor ? (this.#vouchedAt ?? now) : undefined;
    return asOf !== undefined;
  }

  /**
   * Members that were away with its parents need time to follow them back. Targets are checked again. Peers get as long
   * as the parents were absent, or after the parents' outage their whole timeout.
   */
  #mayBlameParents(now: number, heardAt: number): boolean {
    const { parents } = this;
    if (!parents) return false;
    if (this.blockedBy || this.#vouchedAt === undefined || this.needsRecheck) return true;
    const { timeToFollow } = this;
    const isFollowingAbsence = now < this.#vouchedAt + Math.min(timeToFollow, parents.longestAbsenceSince(heardAt));
    const isFollowingOutage = now < parents.returnedAt + timeToFollow;
    return isFollowingAbsence || isFollowingOutage;
  }
}
