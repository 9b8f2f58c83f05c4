import { NONE } from '../common/lists.js';
import { Blindness, type GapCause } from './blindness.js';
import { gapBetween, type Gap, type Moment } from './evidence.js';

/** A reading of the things that reveal a gap. */
export interface Pulse {
  readonly now: number;
  /** The kernel's running count of dropped packets. */
  readonly drops: number;
}

export type { GapCause };

// Timers on a busy machine run this late without anything being lost.
const TOLERANCE = 250;
// The lulls inside a flood are too short to be trusted as listening.
const DROP_AFTERMATH = 1000;
const RECENT_DROPS = 10_000;

/** Measures the time during which a heartbeat would have been noticed. */
export class Listening {
  #total = 0;
  #startedAt: number;
  #last: Pulse;
  #latestGap: Gap;
  /** Those that no cycle has taken into account yet. */
  #gaps: readonly Gap[] = NONE;
  #lastDropAt = -Infinity;
  readonly #blindness = new Blindness();

  constructor(first: Pulse) {
    this.#last = first;
    this.#startedAt = first.now;
    this.#latestGap = gapBetween(first.now, first.now);
  }

  /** Milliseconds of listening so far. */
  get total(): number {
    return this.#total;
  }

  get startedAt(): number {
    return this.#startedAt;
  }

  get unbrokenSince(): number {
    return this.#latestGap.until;
  }

  /** Why lastseen cannot judge, as of the last `review`. */
  get blindness(): GapCause | undefined {
    // A flood starves lastseen too, and is then the cause to name.
    const hasRecentDrops = this.#last.now - this.#lastDropAt < RECENT_DROPS;
    return this.#blindness.cause && (hasRecentDrops ? 'drops' : this.#blindness.cause);
  }

  freezesSince(time: number): number {
    return this.#blindness.freezesSince(time);
  }

  momentAt(now: number): Moment {
    const { startedAt, unbrokenSince } = this;
    return {
      now,
      startedAt,
      unbrokenSince,
      isDropping: this.isDropping(now),
      isBlind: this.blindness !== undefined,
      gaps: this.#gaps,
    };
  }

  /** Listening begins here, once the sockets are open. */
  start(pulse: Pulse): void {
    this.#last = pulse;
    this.#startedAt = pulse.now;
    this.#latestGap = gapBetween(pulse.now, pulse.now);
    this.#gaps = NONE;
  }

  /** Takes a pulse that was due `interval` after the last. Returns the cause if a new gap has begun. */
  observe(pulse: Pulse, interval: number): GapCause | undefined {
    const [last, { now }] = [this.#last, pulse];
    const wasDropping = this.isDropping(last.now);
    const hasDrops = pulse.drops > last.drops;
    const wasFrozen = now - last.now > interval + TOLERANCE;
    this.#last = pulse;
    if (hasDrops) this.#lastDropAt = now;

    let listenedUntil = now;
    if (hasDrops || wasDropping) listenedUntil = last.now;
    else if (wasFrozen) listenedUntil = last.now + interval;
    this.#total += listenedUntil - last.now;
    if (listenedUntil < now) this.#addGap(gapBetween(listenedUntil, now));
    if (wasFrozen) this.#blindness.note('freeze', hasDrops ? last.now : listenedUntil + TOLERANCE, now);
    else if (listenedUntil < now) this.#blindness.note('drops', last.now, now);
    if (hasDrops && !wasDropping) return 'drops';
    return wasFrozen ? 'freeze' : undefined;
  }

  /** Heartbeats may have gone unnoticed for an unknown time, which has just ended. */
  interrupt(now: number): void {
    this.#addGap({ since: now, until: now, length: Infinity });
  }

  /** A whole cycle has been judged at that moment. */
  cycled({ gaps }: Moment): void {
    if (gaps.length > 0) this.#gaps = this.#gaps.filter((gap) => !gaps.includes(gap));
  }

  /** Losing `patience` of listening is worth a notice. The aftermath of a single drop is no part of that. */
  review(now: number, patience: number): void {
    this.#blindness.review(now, patience + DROP_AFTERMATH);
  }

  isDropping(now: number): boolean {
    return now - this.#lastDropAt < DROP_AFTERMATH;
  }

  /** One that begins where the last ended is the same gap, grown longer. */
  #addGap(gap: Gap): void {
    const latest = this.#latestGap;
    const isContinued = gap.since <= latest.until;
    const since = Math.min(latest.since, gap.since);
    this.#latestGap = isContinued ? { since, until: gap.until, length: latest.length + gap.length } : gap;
    this.#gaps = [...this.#gaps.filter((known) => !isContinued || known !== latest), this.#latestGap];
  }
}
