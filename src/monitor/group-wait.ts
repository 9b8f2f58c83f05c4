import type { Parents } from './parents.js';
import { MOST_TIMEOUTS } from './silence-clock.js';

/** What is known of a group's lost members. */
export interface Loss {
  /** When enough members were last heard. */
  readonly heardAt: number;
  /** The timeout of the peers among them. */
  readonly timeToFollow: number;
}

/** Members that were away with their group's parents need time to follow them back. This times that wait. */
export class GroupWait {
  #lostSince: number | undefined;
  /** When the parents first showed a sign of life after that. */
  #vouchedAt: number | undefined;
  /** For how long the members have been lost while the parents were there. */
  #waited = 0;
  #followedAt = 0;

  get isUnderWay(): boolean {
    return this.#lostSince !== undefined;
  }

  get needsSignAfter(): number | undefined {
    return this.#vouchedAt === undefined ? this.#lostSince : undefined;
  }

  /** Checks from before this may have failed for the parents' sake. */
  get vouchedAt(): number {
    return this.#vouchedAt ?? -Infinity;
  }

  /** At each look at the group. */
  follow(areMembersLost: boolean, parents: Parents | undefined, now: number): void {
    if (this.#vouchedAt !== undefined) this.#waited += now - this.#followedAt;
    this.#followedAt = now;
    this.#lostSince = areMembersLost && !parents?.areDown ? (this.#lostSince ?? now) : undefined;
    const isVouchedFor = (parents?.heardAt ?? -Infinity) >= (this.#lostSince ?? Infinity);
    this.#vouchedAt = isVouchedFor ? (this.#vouchedAt ?? now) : undefined;
  }

  /** The group has a verdict, so the next wait starts from nothing. */
  end(): void {
    this.#waited = 0;
  }

  /**
   * Peers get what their own clocks would: as long as the parents were away, or a whole timeout
   * after an outage of a tenth of that, and three timeouts in all.
   */
  mayBlame(parents: Parents, { heardAt, timeToFollow }: Loss, now: number, startedAt: number): boolean {
    if (parents.blocker || this.#vouchedAt === undefined) return true;
    if (this.#waited >= (MOST_TIMEOUTS - 1) * timeToFollow) return false;
    const away = Math.max(parents.longestAbsenceSince(heardAt), parents.longestOutageSince(heardAt));
    const isFollowingAbsence = now < this.#vouchedAt + Math.min(timeToFollow, away);
    const isFollowingOutage = now < parents.returnedFromOutageAt(timeToFollow / 10, startedAt) + timeToFollow;
    return isFollowingAbsence || isFollowingOutage;
  }
}
