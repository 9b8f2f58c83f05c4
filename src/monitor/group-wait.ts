import { MINUTE } from '../common/duration.js';
import { Absences } from './absences.js';
import type { Parents } from './parents.js';
import { MOST_TIMEOUTS } from './silence-clock.js';

const MOST_SPELLS = 200;
/** Bounded, so that a daily restart cannot hide a daily job. */
const LONGEST_BENEFIT_OF_DOUBT = MINUTE;

/**
 * Members that were away with their group's parents need time to follow them back. This times that wait.
 *
 * It runs in *spells*. One begins when the members are lost and the parents have shown a sign of life since, and ends
 * when either is no longer so.
 */
export class GroupWait {
  #parents: Parents | undefined;
  /** Since when it has had these parents, in this run. */
  #namedAt = -Infinity;
  /** Kept here, so that they outlast an edit of `Depends`. */
  readonly #outages = new Absences();
  #outageSince: number | undefined;
  #lostSince: number | undefined;
  #spellSince: number | undefined;
  /** Those that have ended, since the members last worked. */
  #spells: { readonly length: number; readonly wasGroupDown: boolean }[] = [];

  get isUnderWay(): boolean {
    return this.#lostSince !== undefined;
  }

  get needsSignAfter(): number | undefined {
    return this.#spellSince === undefined ? this.#lostSince : undefined;
  }

  /** Checks from before this may have failed for the parents' sake. */
  get vouchedAt(): number {
    return this.#parents ? (this.#spellSince ?? Infinity) : -Infinity;
  }

  /** At each look at the group. */
  follow(parents: Parents | undefined, areMembersLost: boolean, isGroupDown: boolean, now: number): void {
    if (this.#outageSince !== undefined && !parents?.areDown) {
      const until = Math.min(now, this.#parents?.outageEnd ?? now);
      this.#outages.add(until, until - this.#outageSince);
    }
    this.#outageSince = parents?.areDown ? (this.#outageSince ?? parents.outageUpTo(now)?.since) : undefined;
    if (parents !== this.#parents) this.#namedAt = now;
    this.#parents = parents;

    this.#lostSince = areMembersLost && !parents?.areDown ? (this.#lostSince ?? now) : undefined;
    if (this.#lostSince !== undefined && (parents?.heardAt ?? now) >= this.#lostSince) this.#spellSince ??= now;
    else this.#endSpell(isGroupDown, now);
  }

  /** The members work, so the next wait starts from nothing. */
  end(): void {
    this.#spells = [];
  }

  /**
   * Up to when a lost member may yet be on its way back. It gets what a child's own clock would: as long as the parents
   * were away since `heardAt`, or its whole `timeout` after an outage of a tenth of that.
   */
  followsUntil(timeout: number, heardAt: number, now: number): number {
    const spellSince = this.#spellSince ?? now;
    if (this.#isUsedUp(timeout, now)) return -Infinity;
    const afterOutage = this.#outages.lastEndOf(timeout / 10) + timeout;
    const parents = this.#parents;
    if (!parents) return afterOutage;

    const away = Math.max(parents.longestAbsenceSince(heardAt), this.#outages.longestSince(heardAt));
    // None of this is stored. Before a start or an edit, the parents may have been away, and were if their state changed.
    const afterUnknown = this.#namedAt + Math.min(timeout, LONGEST_BENEFIT_OF_DOUBT);
    const afterChange = parents.lastChangeBefore(this.#namedAt) + timeout;
    return Math.max(spellSince + Math.min(timeout, away), afterOutage, afterUnknown, afterChange);
  }

  /** Three timeouts count however many outages there are, and the first passed before the member was lost. */
  #isUsedUp(timeout: number, now: number): boolean {
    // After a whole timeout Down without a break, the parents' next outage is a new matter.
    const start = this.#spells.findLastIndex(({ length, wasGroupDown }) => wasGroupDown && length >= timeout) + 1;
    const waited = this.#spells.slice(start).reduce((sum, { length }) => sum + length, now - (this.#spellSince ?? now));
    return waited >= (MOST_TIMEOUTS - 1) * timeout;
  }

  #endSpell(wasGroupDown: boolean, now: number): void {
    if (this.#spellSince === undefined) return;
    this.#spells = [...this.#spells, { length: now - this.#spellSince, wasGroupDown }].slice(-MOST_SPELLS);
    this.#spellSince = undefined;
  }
}
