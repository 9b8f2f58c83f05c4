import type { Gap } from './evidence.js';

/** However many gaps there are, this many timeouts of silence count. */
export const MOST_TIMEOUTS = 3;

/** The state of a clock, as it is saved. All in milliseconds. */
export interface ClockReading {
  /** The silence so far, without the gaps. */
  readonly silence: number;
  /** The part of it that is put down to the peer's parents. */
  readonly excused: number;
  /** What long gaps have added to the timeout. */
  readonly grace: number;
}

export const ZERO: ClockReading = { silence: 0, excused: 0, grace: 0 };
/** For a peer that is Down already, and so overdue whatever its timeout. */
export const RUN_OUT: ClockReading = { ...ZERO, silence: Infinity };

/** Times one silence of one peer. It pauses in gaps, and never goes back. */
export class SilenceClock {
  #runningSince: number;
  #silence: number;
  #excused: number;
  #grace: number;

  constructor(runningSince: number, { silence, excused, grace }: ClockReading = ZERO) {
    this.#runningSince = runningSince;
    this.#silence = silence;
    this.#excused = excused;
    this.#grace = grace;
  }

  get runningSince(): number {
    return this.#runningSince;
  }

  read(at: number): ClockReading {
    const silence = this.#silenceAt(at);
    return { silence, excused: Math.min(this.#excused, silence), grace: this.#grace };
  }

  /** The peer is overdue when this is zero or less. */
  timeLeft(timeout: number, at: number): number {
    return timeout + this.#grace - (this.#silenceAt(at) - this.#excused);
  }

  /** Only the longest absence is excused, since a parent that pings slowly is absent all the time. */
  excuse(absence: number): void {
    this.#excused = Math.max(this.#excused, absence);
  }

  /**
   * A short gap earns only its own length. A long one may have swallowed a heartbeat, so it earns a whole timeout.
   *
   * With a timeout of 30 s and 20 s of silence so far, 10 s are left after a gap of 2 s, and 30 s after one of 5 s.
   * After 80 s of silence, 10 s are left however long the gap.
   */
  pause(gap: Gap, timeout: number): void {
    if (gap.until <= this.#runningSince) return;
    this.#silence = this.#silenceAt(gap.since);
    this.#excused = Math.min(this.#excused, this.#silence);
    this.#runningSince = gap.until;
    if (gap.length < timeout / 10) return;
    // A peer that was Down may have come back meanwhile.
    if (this.#silence === Infinity) this.#silence = this.#excused = 0;
    this.#grace = Math.min(this.#silence - this.#excused, (MOST_TIMEOUTS - 1) * timeout);
  }

  #silenceAt(time: number): number {
    return this.#silence + Math.max(0, time - this.#runningSince);
  }
}
