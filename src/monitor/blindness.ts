import { MINUTE } from '../common/duration.js';

export type GapCause = 'freeze' | 'drops';

/** A time in which lastseen may not have been listening. */
interface Lapse {
  readonly cause: GapCause;
  readonly since: number;
  until: number;
}

const RECENT = 10 * MINUTE;
const MOST_LAPSES = 200;
const LONGEST_CALM = MINUTE;

/** Says from the share of recent time spent listening whether lastseen can judge, whatever the pattern of its lapses. */
export class Blindness {
  /** Newest first. */
  #lapses: Lapse[] = [];
  #isBlind = false;

  /** Of the latest lapse, while lastseen cannot judge. */
  get cause(): GapCause | undefined {
    return this.#isBlind ? this.#lapses[0]?.cause : undefined;
  }

  freezesSince(time: number): number {
    return this.#lapses.filter(({ cause, until }) => cause === 'freeze' && until > time).length;
  }

  note(cause: GapCause, since: number, until: number): void {
    const [latest] = this.#lapses;
    if (cause === 'drops' && latest?.cause === cause && since <= latest.until) latest.until = until;
    else this.#lapses = [{ cause, since, until }, ...this.#lapses.slice(0, MOST_LAPSES - 1)];
  }

  review(now: number, patience: number): void {
    if (this.#isBlind) {
      this.#isBlind = !this.#isCalm(now, patience);
      if (!this.#isBlind) this.#lapses = [];
      return;
    }
    const stretch = this.#findBadStretch(now, patience);
    this.#isBlind = stretch !== undefined;
    this.#lapses = stretch ?? this.#lapses;
  }

  /**
   * The lapses since the latest moment from which it has lost `patience` and half of the time. The longest freeze is left out,
   * since one alone, such as a suspend, is over by the time that anyone could be told.
   */
  #findBadStretch(now: number, patience: number): Lapse[] | undefined {
    let [lost, longestFreeze] = [0, 0];
    for (const [position, { cause, since, until }] of this.#lapses.entries()) {
      if (now - until > RECENT) break;
      lost += until - since;
      if (cause === 'freeze') longestFreeze = Math.max(longestFreeze, until - since);
      if (lost - longestFreeze >= Math.max(patience, (now - since - longestFreeze) / 2))
        return this.#lapses.slice(0, position + 1);
    }
    return undefined;
  }

  /** With lapses 8 s apart, it takes 16 s of nine-tenths listening, or each pause between them would be an end. */
  #isCalm(now: number, patience: number): boolean {
    const [latest, before] = this.#lapses;
    const pause = latest && before ? latest.since - before.until : 0;
    const longer = Math.max(patience, Math.min(LONGEST_CALM, 2 * pause));
    return [patience, longer].every((span) => this.#lostSince(now - span) <= span / 10);
  }

  #lostSince(time: number): number {
    return this.#lapses.reduce((sum, { since, until }) => sum + Math.max(0, until - Math.max(since, time)), 0);
  }
}
