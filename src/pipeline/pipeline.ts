import { MINUTE, SECOND } from '../common/duration.js';
import { holdBreath } from '../common/lists.js';
import type { Config, Webhook } from '../config/model.js';
import type { Sightings } from '../heartbeat/sightings.js';
import { Listening, type GapCause, type Pulse } from '../monitor/listening.js';
import type { Check, Monitor } from '../monitor/monitor.js';
import type { Standing } from '../monitor/standing.js';
import { Watch, type Moment } from '../monitor/watch.js';
import { Outbox } from '../notify/outbox.js';
import type { Store } from '../store/store.js';
import type { Cancel, Clock } from '../system/clock.js';
import { Checkpoints } from './checkpoint.js';
import type { Core, Parts, Sharing } from './core.js';
import { Fleet } from './fleet.js';
import { Journal } from './journal.js';
import { Recorder } from './recorder.js';
import { SilenceBook } from './silence-book.js';
import { resumeTimeline } from './timeline.js';

/** A cycle under way. */
interface Round {
  readonly moment: Moment;
  readonly listened: number;
  next: number;
}

const LONGEST_TURN = 20;
/** A freeze shows as a late pulse, so there is one at least this often, however long the cycle. */
const LONGEST_PULSE = 500;
const BREATHE_EVERY = 3;
const CHECKPOINT_EVERY = MINUTE;
const ANSWER_FLUSH = 20;

const GAPS: Readonly<Record<GapCause, string>> = {
  freeze: 'lastseen was frozen, suspended or starved of CPU',
  drops: 'The kernel dropped packets, which arrive faster than lastseen can read them (see "lastseen doctor")',
};

/** Runs the cycles: sightings and checks go in, stored transitions and deliveries come out. It opens nothing itself. */
export class Pipeline implements Core {
  readonly clock: Clock;
  readonly store: Store;
  readonly fleet: Fleet;
  readonly outbox: Outbox;
  readonly journal: Journal;
  readonly silences: SilenceBook;
  readonly listening: Listening;
  watch: Watch;
  sharing: Sharing | undefined;
  onCheck: ((monitor: Monitor, before: Standing) => void) | undefined;
  onCycle: (() => void) | undefined;
  onPulse: (() => void) | undefined;
  cycles = 0;
  /** How late the last cycle began, and how long it took. */
  cycleDelay = 0;
  cycleDuration = 0;
  readonly #recorder: Recorder;
  readonly #checkpoints: Checkpoints;
  #round: Round | undefined;
  #cancelPulse: Cancel | undefined;
  #pulseInterval = LONGEST_PULSE;
  #cycleAt = Infinity;
  #breathedAt = 0;
  #checkpointAt = 0;
  #listenedAtCycle = 0;
  readonly #warnedAt: Record<GapCause, number> = { freeze: -Infinity, drops: -Infinity };

  constructor(
    public config: Config,
    readonly parts: Parts,
  ) {
    const { store, log, send, random } = parts;
    const clock = (this.clock = resumeTimeline(parts.clock, store));
    this.store = store;
    this.#checkpoints = new Checkpoints(store);
    this.#recorder = new Recorder(this, parts.isVerbose);
    this.fleet = new Fleet(config, store, this.#checkpoints, holdBreath);
    this.watch = this.#newWatch();
    this.silences = new SilenceBook(store, clock);
    this.journal = new Journal(store, clock, log, this.breathe, () => this.outbox.wake());
    this.listening = new Listening({ now: clock.now(), drops: 0 });
    this.outbox = new Outbox(store, {
      clock,
      log,
      send,
      random,
      mayDeliver: (webhook, delivery) =>
        delivery.seq <= this.journal.releasedSeq && (this.sharing?.mayDeliver(webhook, delivery) ?? true),
      onAnswer: (webhook, accepted) => {
        this.sharing?.answered(webhook, accepted);
        this.journal.flushWithin(ANSWER_FLUSH);
      },
      openOutages: (webhook) => this.#recorder.openOutages(webhook),
    });
  }

  get isListening(): boolean {
    const now = this.clock.now();
    return (
      this.#cancelPulse !== undefined &&
      (this.#round !== undefined || now < this.#cycleAt + 5 * SECOND) &&
      !this.listening.isDropping(now)
    );
  }

  /** Call once the sockets are open: listening counts from here. */
  start(): void {
    for (const row of this.store.outbox()) if (!this.sharing?.restore(row)) this.outbox.restore(row);
    this.#applyConfig();
    this.listening.restart(this.#readPulse());
    this.#checkpointAt = this.clock.now() + CHECKPOINT_EVERY;
    this.#cycleAt = this.clock.now() + this.config.cycle;
    this.#schedule();
    this.journal.flush(true);
  }

  /** `attach` must point the sources of heartbeats at the new sightings before it returns. */
  reconfigure(config: Config, attach: (sightings: Sightings) => void): void {
    this.fleet.reconfigure(config, this.clock.now(), this.breathe);
    attach(this.fleet.sightings);
    this.config = config;
    this.watch = this.#newWatch();
    this.#round = undefined;
    this.sharing?.reconfigured();
    this.#applyConfig();
    this.#cycleAt = Math.min(this.#cycleAt, this.clock.now() + config.cycle);
    this.journal.flush(true);
    this.#schedule();
  }

  checked(monitor: Monitor, check: Check): void {
    this.watch.checked(monitor, check, { now: this.clock.now(), unbrokenSince: this.listening.unbrokenSince });
  }

  /** Stops judging. Resolves when the requests under way have been answered. */
  stop(): Promise<void> {
    this.#cancelPulse?.();
    this.#cancelPulse = undefined;
    this.parts.sockets.drain();
    const { now } = this.#observe();
    this.#checkpoints.saveFinal(this.fleet.monitors, this.fleet.sightings, this.#takeListened(), now);
    const stopped = this.outbox.stop();
    this.journal.flush(true);
    return stopped;
  }

  /** Empties the sockets in the middle of long work, which would otherwise overflow them and look like a freeze. */
  readonly breathe = (): void => {
    if (this.clock.now() - this.#breathedAt < BREATHE_EVERY || !this.#cancelPulse) return;
    this.parts.sockets.drain();
    this.#breathedAt = this.#observe().now;
  };

  #newWatch(): Watch {
    return new Watch(this.fleet.monitors, this.config.order, this.fleet.sightings.at, this.#recorder);
  }

  #applyConfig(): void {
    const webhooksOf = (id: number): readonly Webhook[] =>
      (this.fleet.byId(id)?.spec.policy ?? this.config.ownPolicy).webhooks;
    this.outbox.configure(this.config.webhooks, webhooksOf);
    this.silences.refresh(this.config.maintenance);
  }

  #readPulse(): Pulse {
    return { drops: this.parts.sockets.drops(), now: this.clock.now() };
  }

  #observe(): Moment {
    const pulse = this.#readPulse();
    const gap = this.listening.observe(pulse, this.#pulseInterval);
    if (gap && pulse.now - this.#warnedAt[gap] > MINUTE) {
      this.#warnedAt[gap] = pulse.now;
      this.parts.log.warn({ gap, drops: pulse.drops }, `${GAPS[gap]}. Every peer gets a fresh timeout.`);
    }
    this.journal.listened(this.listening.unbrokenSince, pulse.now);
    return { now: pulse.now, unbrokenSince: this.listening.unbrokenSince };
  }

  #takeListened(): number {
    const listened = Math.floor(this.listening.total - this.#listenedAtCycle);
    this.#listenedAtCycle += listened;
    return listened;
  }

  #schedule(): void {
    this.#cancelPulse?.();
    const untilCycle = this.#round ? 0 : this.#cycleAt - this.clock.now();
    this.#pulseInterval = Math.max(0, untilCycle < LONGEST_PULSE + 10 ? untilCycle : LONGEST_PULSE);
    this.#cancelPulse = this.clock.after(this.#pulseInterval, this.#pulse);
  }

  readonly #pulse = (): void => {
    this.parts.sockets.drain();
    const moment = this.#observe();
    // Node's timers may fire a millisecond early.
    if (!this.#round && moment.now >= this.#cycleAt - 2) this.#beginCycle(moment);
    if (this.#round) this.#continueCycle(this.#round);
    this.onPulse?.();
    this.#schedule();
  };

  #beginCycle(moment: Moment): void {
    const { now } = moment;
    const { cycle } = this.config;
    this.cycleDelay = Math.max(0, now - this.#cycleAt);
    // Cycles that a freeze swallowed are not made up, or a threshold would pass in an instant.
    this.#cycleAt = (this.cycleDelay > cycle / 2 ? now : this.#cycleAt) + cycle;
    this.silences.refresh();
    this.#round = { moment, listened: this.#takeListened(), next: 0 };
  }

  /** When a whole fleet changes at once, the cycle takes turns with deliveries and signals. */
  #continueCycle(round: Round): void {
    const pauseAt = this.clock.now() + LONGEST_TURN;
    for (let next; (next = this.watch.cycle(round.moment, round.listened, round.next)) !== undefined; this.breathe()) {
      round.next = next;
      if (this.clock.now() > pauseAt) return this.journal.flush();
    }
    this.#round = undefined;
    this.#endCycle(round.moment.now);
  }

  #endCycle(now: number): void {
    const { monitors, sightings } = this.fleet;
    this.#reportBlindness(now);
    this.#checkpoints.saveDoubts(monitors, sightings, this.breathe);
    if (now >= this.#checkpointAt) {
      this.#checkpointAt = now + CHECKPOINT_EVERY;
      this.#checkpoints.saveSightings(monitors, sightings, this.breathe);
    }
    this.journal.flush();
    this.cycles++;
    this.cycleDuration = this.clock.now() - now;
    this.sharing?.cycled();
    this.onCycle?.();
  }

  #reportBlindness(now: number): void {
    const patience = Math.min(30 * SECOND, Math.max(3 * SECOND, 3 * this.config.cycle));
    const isBlind = this.listening.isBlind(now, patience);
    const hasReported = this.fleet.own.has('daemon:lastseen');
    // Straight after a start, it is too soon to say that a flood is over.
    if (!isBlind && (!hasReported || now - this.listening.unbrokenSince < patience - SECOND)) return;
    this.watch.report(
      this.fleet.ownMonitor('daemon', 'lastseen'),
      !isBlind,
      'the kernel is dropping packets, so no peer is marked Down',
      now,
    );
  }
}
