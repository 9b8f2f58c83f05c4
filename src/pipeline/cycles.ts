import { MINUTE, SECOND } from '../common/duration.js';
import type { Moment } from '../monitor/evidence.js';
import { Listening, type GapCause, type Pulse } from '../monitor/listening.js';
import type { Cancel, Clock } from '../system/clock.js';
import type { Parts } from './parts.js';

/** What there is to do on the timer. */
export interface CycleWork {
  /** Does the part of a cycle that starts at `from`, and returns where to go on, or undefined at the end. */
  judge(moment: Moment, from: number): number | undefined;
  /** A long cycle is about to let deliveries and signals take a turn. */
  paused(): void;
  cycled(moment: Moment): void;
  pulsed(): void;
  listened(unbrokenSince: number, now: number): void;
}

const LONGEST_TURN = 20;
/** A freeze shows as a late pulse, so there is one at least this often, however long the cycle. */
const LONGEST_PULSE = 500;
const BREATHE_EVERY = 3;

const GAPS: Readonly<Record<GapCause, string>> = {
  freeze: 'lastseen was frozen, suspended or starved of CPU',
  drops: 'The kernel dropped packets, which arrive faster than lastseen can read them (see "lastseen doctor")',
};

/** The one timer that runs the cycles, and by whose lateness lastseen knows when it was not listening. */
export class Cycles {
  readonly listening: Listening;
  readonly #clock: Clock;
  readonly #parts: Pick<Parts, 'sockets' | 'log'>;
  readonly #work: CycleWork;
  readonly #warnedAt: Record<GapCause, number> = { freeze: -Infinity, drops: -Infinity };
  #length = Infinity;
  #underWay: { readonly moment: Moment; next: number } | undefined;
  #cancelPulse: Cancel | undefined;
  #pulseInterval = LONGEST_PULSE;
  #cycleAt = Infinity;
  #breathedAt = 0;
  #figures = { count: 0, delay: 0, duration: 0 };

  constructor(clock: Clock, parts: Pick<Parts, 'sockets' | 'log'>, work: CycleWork) {
    this.#clock = clock;
    this.#parts = parts;
    this.#work = work;
    this.listening = new Listening({ now: clock.now(), drops: 0 });
  }

  /** How many have run, how late the last began, and how long it took. */
  get figures(): Readonly<{ count: number; delay: number; duration: number }> {
    return this.#figures;
  }

  /** Whether cycles are running and packets are not being dropped. */
  get isListening(): boolean {
    const now = this.#clock.now();
    const isOnTime = this.#underWay !== undefined || now < this.#cycleAt + 5 * SECOND;
    return this.#cancelPulse !== undefined && isOnTime && !this.listening.isDropping(now);
  }

  get isInCycle(): boolean {
    return this.#underWay !== undefined && this.#cancelPulse !== undefined;
  }

  /** How much listening may be lost before that is worth a notice. */
  get patience(): number {
    return Math.min(30 * SECOND, Math.max(3 * SECOND, 3 * this.#length));
  }

  /** Listening counts from here. Returns that moment. */
  beginListening(): Moment {
    const pulse = this.#readPulse();
    this.listening.start(pulse);
    return this.listening.momentAt(pulse.now);
  }

  /** Starts the timer, or gives it a new length. A cycle that is under way is given up. */
  runEvery(length: number): void {
    this.#length = length;
    this.#underWay = undefined;
    this.#cycleAt = Math.min(this.#cycleAt, this.#clock.now() + length);
    this.#schedule();
  }

  stop(): void {
    this.#cancelPulse?.();
    this.#cancelPulse = undefined;
  }

  /** The present moment, with the sockets emptied and any freeze or drops noticed. */
  observe(): Moment {
    this.#parts.sockets.drain();
    const pulse = this.#readPulse();
    const gap = this.listening.observe(pulse, this.#pulseInterval);
    if (gap && pulse.now - this.#warnedAt[gap] > MINUTE) {
      this.#warnedAt[gap] = pulse.now;
      this.#parts.log.warn({ gap, drops: pulse.drops }, `${GAPS[gap]}. That time counts against no monitor.`);
    }
    this.#work.listened(this.listening.unbrokenSince, pulse.now);
    return this.listening.momentAt(pulse.now);
  }

  /** Empties the sockets in the middle of long work, which would otherwise overflow them and look like a freeze. */
  readonly breathe = (): void => {
    if (this.#cancelPulse && this.#clock.now() - this.#breathedAt >= BREATHE_EVERY)
      this.#breathedAt = this.observe().now;
  };

  #readPulse(): Pulse {
    return { drops: this.#parts.sockets.drops(), now: this.#clock.now() };
  }

  #schedule(): void {
    this.#cancelPulse?.();
    const untilCycle = this.#underWay ? 0 : this.#cycleAt - this.#clock.now();
    this.#pulseInterval = Math.max(0, untilCycle < LONGEST_PULSE + 10 ? untilCycle : LONGEST_PULSE);
    this.#cancelPulse = this.#clock.after(this.#pulseInterval, this.#pulse);
  }

  readonly #pulse = (): void => {
    const moment = this.observe();
    this.listening.review(moment.now, this.patience);
    // Node's timers may fire a millisecond early.
    if (!this.#underWay && moment.now >= this.#cycleAt - 2) this.#begin(moment);
    if (this.#underWay) this.#continue(this.#underWay);
    this.#work.pulsed();
    this.#schedule();
  };

  #begin(moment: Moment): void {
    const delay = (this.#figures.delay = Math.max(0, moment.now - this.#cycleAt));
    // Cycles that a freeze swallowed are not made up, or a threshold would pass in an instant.
    this.#cycleAt = (delay > this.#length / 2 ? moment.now : this.#cycleAt) + this.#length;
    this.#underWay = { moment, next: 0 };
  }

  /** When a whole fleet changes at once, the cycle takes turns with deliveries and signals. */
  #continue(cycle: { readonly moment: Moment; next: number }): void {
    const { moment } = cycle;
    const pauseAt = this.#clock.now() + LONGEST_TURN;
    for (let next; (next = this.#work.judge(moment, cycle.next)) !== undefined; this.breathe()) {
      cycle.next = next;
      if (this.#clock.now() > pauseAt) return this.#work.paused();
    }
    this.#underWay = undefined;
    this.listening.cycled(moment);
    this.#figures.count++;
    this.#work.cycled(moment);
    this.#figures.duration = this.#clock.now() - moment.now;
  }
}
