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
    if (!this.#isBlind) this.#isBlind = this.#hasLostHalf(now, patience);
    else if (this.#isCalm(now, patience)) {
      this.#isBlind = false;
      this.#lapses = [];
    }
  }

  /**
   * Whether, since some recent moment, it has lost `patience` and half of the time. The longest freeze is left out,
   * since one alone, such as a suspend, is over by the time that anyone could be told.
   */
  #hasLostHalf(now: number, patience: number): boolean {
    let [lost, longestFreeze] = [0, 0];
    for (const { cause, since, until } of this.#lapses) {
      if (now - until > RECENT) break;
      lost += until - since;
      if (cause === 'freeze') longestFreeze = Math.max(longestFreeze, until - since);
      if (lost - longestFreeze >= Math.max(patience, (now - since - longestFreeze) / 2)) return true;
    }
    return false;
  }

  /** With lapses 8 s apart, it takes 16 s of nine-tenths listening, or each pause between them would be an end. */
  #isCalm(now: number, patience: number): boolean {
    const [latest, before] = this.#lapses;
    const pause = latest && before ? latest.since - before.until : 0;
    const calm = Math.max(patience, Math.min(LONGEST_CALM, 2 * pause));
    const lost = this.#lapses.reduce(
      (sum, { since, until }) => sum + Math.max(0, until - Math.max(since, now - calm)),
      0,
    );
    return lost <= calm / 10;
  }
}
