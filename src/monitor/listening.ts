/** A reading of the things that reveal a gap. */
export interface Pulse {
  readonly now: number;
  /** The kernel's running count of dropped packets. */
  readonly drops: number;
}

export type GapCause = 'freeze' | 'drops';

// Timers on a busy machine run this late without anything being lost.
const TOLERANCE = 250;
// The lulls inside a flood are too short to be trusted as listening.
const DROP_AFTERMATH = 1000;

/** Measures the time during which a heartbeat would have been noticed. */
export class Listening {
  /** Milliseconds of listening so far. */
  total = 0;
  /** Listening has been unbroken since this time. */
  unbrokenSince: number;
  #last: Pulse;
  #lastDropAt = -Infinity;
  #droppingSince = 0;
  #isBlind = false;

  constructor(first: Pulse) {
    this.#last = first;
    this.unbrokenSince = first.now;
  }

  /** Takes a pulse that was due `interval` after the last. Returns the cause if a new gap has begun. */
  observe(pulse: Pulse, interval: number): GapCause | undefined {
    const { now } = pulse;
    const elapsed = now - this.#last.now;
    const wasDropping = this.isDropping(this.#last.now);
    let cause: GapCause | undefined = elapsed > interval + TOLERANCE ? 'freeze' : undefined;
    if (pulse.drops > this.#last.drops) {
      if (!wasDropping) [this.#droppingSince, cause] = [now, 'drops'];
      this.#lastDropAt = now;
    }
    this.#last = pulse;
    if (cause || wasDropping) this.interrupt(now);
    else this.total += elapsed;
    return cause;
  }

  restart(pulse: Pulse): void {
    this.#last = pulse;
    this.interrupt(pulse.now);
  }

  interrupt(now: number): void {
    this.unbrokenSince = now;
  }

  /** True once drops have gone on for `patience`, and until there have been none for as long. */
  isBlind(now: number, patience: number): boolean {
    if (now - this.#lastDropAt >= patience) this.#isBlind = false;
    else if (this.#lastDropAt - this.#droppingSince >= patience) this.#isBlind = true;
    return this.#isBlind;
  }

  isDropping(now: number): boolean {
    return now - this.#lastDropAt < DROP_AFTERMATH;
  }
}
