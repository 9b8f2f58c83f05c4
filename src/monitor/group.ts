import { NONE } from '../common/lists.js';
import type { GroupSpec } from '../config/model.js';
import { AT_NEXT_CYCLE, WHEN_WOKEN, type NextLook } from './agenda.js';
import type { Evidence, Moment } from './evidence.js';
import type { Monitor, Verdict } from './monitor.js';
import { MonitorState } from './state.js';

const MOST_NAMED = 5;

function ascending(left: number, right: number): number {
  return left < right ? -1 : Number(left > right);
}

function isProven(member: MonitorState, state: 'up' | 'down'): boolean {
  return member.proven === state && !member.isCovered;
}

function isFailing(member: MonitorState): boolean {
  return isProven(member, 'down') && member.verdict === 'missed';
}

/** A member that is hidden behind another member is as lost as that one, and nothing outside the group explains it. */
function withHidden(failing: readonly Monitor[], members: readonly Monitor[]): Set<Monitor> {
  const lost = new Set(failing);
  const isBehindLost = ({ isCovered, blockedBy }: Monitor): boolean =>
    isCovered && blockedBy !== undefined && (lost.has(blockedBy) || isBehindLost(blockedBy));
  for (const member of members) if (isBehindLost(member)) lost.add(member);
  return lost;
}

/** A group is missed while `DownLimit` of its members are Down and still failing, and seen while enough are Up. */
export class GroupState extends MonitorState<GroupSpec> {
  #members: readonly MonitorState[] = NONE;
  #longestTimeout = 0;
  #healthySince: number | undefined;
  #failingSince: number | undefined;
  #failingAsOf = -Infinity;
  /** When its parents first showed a sign of life after it began to fail. */
  #vouchedAt: number | undefined;
  #hasEnoughSound = true;
  #hasCoveredMember = false;

  get members(): readonly MonitorState[] {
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
    return this.verdict === 'unknown' && (super.isCovered || this.#hasCoveredMember);
  }

  override get isSound(): boolean {
    return super.isSound && this.#hasEnoughSound;
  }

  override get failingAsOf(): number {
    return this.#failingAsOf;
  }

  override get needsSignAfter(): number | undefined {
    return this.#vouchedAt === undefined ? this.#failingSince : undefined;
  }

  override get needsRecheck(): boolean {
    return this.#vouchedAt !== undefined && this.#failingAsOf < this.#vouchedAt;
  }

  /** Its members must have been given theirs first. */
  setMembers(members: readonly MonitorState[]): void {
    this.#members = members;
    this.#longestTimeout = 0;
    for (const member of members) {
      const timeout = member.spec.kind === 'peer' ? member.spec.timeout : 0;
      const longest = member instanceof GroupState ? member.#longestTimeout : timeout;
      this.#longestTimeout = Math.max(this.#longestTimeout, longest);
    }
  }

  look({ now }: Moment, evidence: Evidence): Verdict {
    const members = this.#members;
    const { downLimit } = this.spec;
    const neededUp = members.length - downLimit + 1;
    const up = members.filter((member) => isProven(member, 'up'));
    const failing = members.filter(isFailing);
    const lost = withHidden(failing, members).size;
    const isHealthy = up.length >= neededUp;

    // With three members and a limit of two, it was last alive when the second-latest of them was heard.
    const heardAts = members.map(({ index }) => evidence.heardAt(index)).sort(ascending);
    const heardAt = heardAts.at(-neededUp) ?? -Infinity;
    evidence.noteHeard(this.index, heardAt);
    const failingAsOfs = failing.map(({ failingAsOf }) => failingAsOf).sort(ascending);
    this.#failingAsOf = failingAsOfs.at(-downLimit) ?? failingAsOfs[0] ?? -Infinity;
    this.#hasEnoughSound = members.filter(({ isSound }) => isSound).length >= neededUp;
    this.#hasCoveredMember = !isHealthy && members.some(({ isCovered }) => isCovered);
    this.#healthySince = isHealthy ? (this.#healthySince ?? now) : undefined;
    this.#failingSince = lost >= downLimit && !super.isCovered ? (this.#failingSince ?? now) : undefined;
    const isVouchedFor = (this.parents?.heardAt ?? -Infinity) >= (this.#failingSince ?? Infinity);
    this.#vouchedAt = isVouchedFor ? (this.#vouchedAt ?? now) : undefined;

    if (lost >= downLimit) return this.conclude(this.#mayBlameParents(now, heardAt) ? 'unknown' : 'missed');
    if (!isHealthy) return this.conclude('unknown');
    if (this.proven === 'up') return this.conclude('seen');
    const isHeardNow = up.filter(({ verdict }) => verdict === 'seen').length >= neededUp;
    const isStable = this.standing.settled !== 'down' || now - (this.#healthySince ?? now) >= this.spec.stableFor;
    return this.conclude(isHeardNow && isStable ? 'seen' : 'unknown');
  }

  nextLook(): NextLook {
    const isUndecided = this.verdict === 'unknown' && (this.#healthySince ?? this.#failingSince) !== undefined;
    return isUndecided || this.hasStreak ? AT_NEXT_CYCLE : WHEN_WOKEN;
  }

  /**
   * Members that were away with its parents need time to follow them back. Targets are checked again. Peers get as long
   * as the parents were absent, or after the parents' outage their whole timeout.
   */
  #mayBlameParents(now: number, heardAt: number): boolean {
    const { parents } = this;
    if (!parents) return false;
    if (this.blockedBy || this.#vouchedAt === undefined || this.needsRecheck) return true;
    const absence = Math.min(this.#longestTimeout, parents.longestAbsenceSince(heardAt));
    return now < this.#vouchedAt + absence || now < parents.outageEnd + this.#longestTimeout;
  }
}

/** Those of them that are targets, and the targets in those that are groups. */
export function targetsIn(monitors: readonly MonitorState[]): MonitorState[] {
  const found = new Set(monitors);
  for (const monitor of found) {
    if (monitor instanceof GroupState) for (const member of monitor.members) found.add(member);
  }
  return [...found].filter(({ spec }) => spec.kind === 'target');
}
