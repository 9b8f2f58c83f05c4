import { Absences } from './absences.js';
import type { Parents } from './parents.js';
import { MOST_TIMEOUTS } from './silence-clock.js';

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
  /** The total of the spells that have ended. */
  #waited = 0;
  /** The values of `waited` from which the wait starts anew, each for timeouts up to some length. */
  readonly #freshStarts = new Absences();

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
    this.#freshStarts.add(this.#waited, Infinity);
  }

  /**
   * Whether a peer with this timeout may yet be on its way back. It gets what its own clock would: as long as the parents
   * were away since `heardAt`, or a whole timeout after an outage of a tenth of that, and three timeouts in all.
   */
  mayFollow(timeout: number, heardAt: number, now: number): boolean {
    const spellSince = this.#spellSince ?? now;
    const waited = this.#waited - Math.max(0, this.#freshStarts.lastEndOf(timeout)) + now - spellSince;
    // The first timeout passed before the peer was lost.
    if (waited >= (MOST_TIMEOUTS - 1) * timeout) return false;

    const away = Math.max(this.#parents?.longestAbsenceSince(heardAt) ?? 0, this.#outages.longestSince(heardAt));
    // Of the time before it had these parents, any change of their state stands for the end of an outage.
    const changedAt = this.#parents?.lastChangeBefore(this.#namedAt) ?? -Infinity;
    const returnedAt = Math.max(changedAt, this.#outages.lastEndOf(timeout / 10));
    return now < spellSince + Math.min(timeout, away) || now < returnedAt + timeout;
  }

  #endSpell(isGroupDown: boolean, now: number): void {
    if (this.#spellSince === undefined) return;
    const length = now - this.#spellSince;
    this.#spellSince = undefined;
    this.#waited += length;
    // After a whole timeout without a break, the parents' next outage is a new matter.
    if (isGroupDown) this.#freshStarts.add(this.#waited, length);
  }
}
