import { NONE } from '../common/lists.js';
import type { GroupSpec } from '../config/model.js';
import { AT_NEXT_CYCLE, WHEN_WOKEN, type NextLook } from './agenda.js';
import type { Evidence, Moment } from './evidence.js';
import type { Verdict } from './monitor.js';
import { MonitorState } from './state.js';

const MOST_NAMED = 5;

function ascending(left: number, right: number): number {
  return left < right ? -1 : Number(left > right);
}

function isProven(member: MonitorState, state: 'up' | 'down'): boolean {
  return member.proven === state && !member.isCovered;
}

/** A group is missed while `DownLimit` of its members are Down and still failing, and seen while enough are Up. */
export class GroupState extends MonitorState<GroupSpec> {
  #members: readonly MonitorState[] = NONE;
  #longestTimeout = 0;
  #healthySince: number | undefined;
  #failingSince: number | undefined;
  #failingAsOf = -Infinity;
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

  override get awaitsParents(): boolean {
    return this.#failingSince !== undefined && (this.parents?.heardAt ?? Infinity) < this.#failingSince;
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
    const failing = members.filter((member) => isProven(member, 'down') && member.verdict === 'missed');
    const isHealthy = up.length >= neededUp;
    const isFailing = failing.length >= downLimit;

    // With three members and a limit of two, it was last alive when the second-latest of them was heard.
    const heardAts = members.map(({ index }) => evidence.heardAt(index)).sort(ascending);
    evidence.noteHeard(this.index, heardAts.at(-neededUp) ?? -Infinity);
    const failingAsOfs = failing.map(({ failingAsOf }) => failingAsOf).sort(ascending);
    this.#failingAsOf = failingAsOfs.at(-downLimit) ?? -Infinity;
    this.#hasEnoughSound = members.filter(({ isSound }) => isSound).length >= neededUp;
    this.#hasCoveredMember = !isHealthy && members.some(({ isCovered }) => isCovered);
    this.#healthySince = isHealthy ? (this.#healthySince ?? now) : undefined;
    this.#failingSince = isFailing && !super.isCovered ? (this.#failingSince ?? now) : undefined;

    if (isFailing) return this.conclude(this.#mayBlameParents(now) ? 'unknown' : 'missed');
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

  /** Members that went down with its parent need time to follow it back. */
  #mayBlameParents(now: number): boolean {
    if (this.blockedBy || this.awaitsParents) return true;
    const outageEnd = this.parents?.outageEnd ?? -Infinity;
    return now < outageEnd + this.#longestTimeout || this.#failingAsOf < outageEnd;
  }
}
