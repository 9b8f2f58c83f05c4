import { NONE } from '../common/lists.js';
import type { GroupSpec } from '../config/model.js';
import { AT_NEXT_CYCLE, WHEN_WOKEN, type NextLook } from './agenda.js';
import type { Evidence, Moment } from './evidence.js';
import { amongLost, isProven, nthHighest } from './members.js';
import type { Verdict } from './monitor.js';
import { MonitorState } from './state.js';

const MOST_NAMED = 5;

/** A group is missed while `DownLimit` of its members are Down and still failing, and seen while enough are Up. */
export class GroupState extends MonitorState<GroupSpec> {
  #members: readonly MonitorState[] = NONE;
  /** Since when enough members have been Up, from the moment that they were also heard. */
  #healthySince: number | undefined;
  /** It is Down only by what it saw before it left the file, so it has no `StableFor` to wait out. */
  #isOutageInDoubt = false;
  #lostSince: number | undefined;
  #failingAsOf = -Infinity;
  /** When its parents first showed a sign of life after it began to fail. */
  #vouchedAt: number | undefined;
  #hasEnoughSound = true;
  #hasEnoughHeard = false;
  #hasEnoughWell = false;
  #hasCoveredMember = false;

  override get members(): readonly MonitorState[] {
    return this.#members;
  }

  override get detail(): string | undefined {
    const down = this.#members.filter((member) => isProven(member, 'down'));
    if (down.length === 0) return undefined;
    const names = down.slice(0, MOST_NAMED).map(({ spec }) => spec.name);
    if (down.length > MOST_NAMED) names.push('…');
    return `${down.length} of ${this.#members.length} members down: ${names.join(', ')}`;
  }

  override get isCovered(): boolean {
    return this.verdict === 'unknown' && (this.isBehindOutage || this.#hasCoveredMember);
  }

  override get isSound(): boolean {
    return super.isSound && this.#hasEnoughSound;
  }

  override get isHeard(): boolean {
    return super.isHeard && this.#hasEnoughHeard;
  }

  override get failingAsOf(): number {
    return this.#failingAsOf;
  }

  override get isWell(): boolean {
    return this.#hasEnoughWell;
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
    const neededUp = this.#members.length - this.spec.downLimit + 1;
    const up = this.#members.filter((member) => isProven(member, 'up'));
    const isHealthy = up.length >= neededUp;
    // With three members and a limit of two, it was last alive when the second-latest of them was heard.
    const heardAts = this.#members.map(({ index }) => evidence.heardAt(index));
    const heardAt = nthHighest(heardAts, neededUp) ?? -Infinity;
    evidence.noteHeard(this.index, heardAt);
    this.#hasEnoughSound = this.#members.filter((member) => GroupState.#carries(member)).length >= neededUp;
    this.#hasEnoughHeard = up.filter(({ isHeard }) => isHeard).length >= neededUp;
    this.#hasEnoughWell = this.#members.filter(({ isWell }) => isWell).length >= neededUp;
    // An inner group that waits out `StableFor` cannot bring this one Up, but can keep it so.
    const inRespite = this.#members.filter((member) => GroupState.#isInRespite(member));
    const staysUp = this.proven === 'up' && up.length + inRespite.length >= neededUp;
    if (staysUp && inRespite.length > 0) this.#hasEnoughHeard = this.#hasEnoughWell;
    this.#hasCoveredMember = !isHealthy && !staysUp && this.#members.some(({ isCovered }) => isCovered);
    if (this.#hasEnoughWell) this.forgetMisses();
    if (!isHealthy) this.#healthySince = undefined;
    else if (this.#hasEnoughHeard) this.#healthySince ??= now;

    if (this.#followFailure(now)) return this.conclude(this.#mayBlameParents(now, heardAt) ? 'unknown' : 'missed');
    if (staysUp) return this.conclude('seen');
    if (!isHealthy) return this.conclude('unknown');
    const isRecovering = this.standing.settled === 'down' && !this.#isOutageInDoubt;
    const isStable = !isRecovering || now - (this.#healthySince ?? now) >= this.spec.stableFor;
    return this.conclude(this.#hasEnoughHeard && isStable ? 'seen' : 'unknown');
  }

  override count(isSeen: boolean, now: number): void {
    super.count(isSeen, now);
    if (!isSeen) this.#isOutageInDoubt = false;
  }

  startAfresh(): void {
    this.forgetChecks();
    this.#isOutageInDoubt = this.proven === 'down';
  }

  nextLook(): NextLook {
    const isUndecided = this.verdict === 'unknown' && (this.#healthySince ?? this.#lostSince) !== undefined;
    return isUndecided || this.hasStreak ? AT_NEXT_CYCLE : WHEN_WOKEN;
  }

  /** Whether the way through this member works, as far as the group's children are concerned. */
  static #carries(member: MonitorState): boolean {
    return member instanceof GroupState && GroupState.#isInRespite(member) ? member.#hasEnoughSound : member.isSound;
  }

  /** A group that is still Down, although enough of its members are Up again. */
  static #isInRespite(member: MonitorState): boolean {
    return member instanceof GroupState && member.proven === 'down' && member.#healthySince !== undefined;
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
