import { digest } from '../common/digest.js';
import { MINUTE } from '../common/duration.js';
import { holdBreath } from '../common/lists.js';
import type { Config } from '../config/model.js';
import type { Sightings } from '../heartbeat/sightings.js';
import type { Evidence, Moment } from '../monitor/evidence.js';
import { Judge } from '../monitor/judge.js';
import { keyOf, type Check, type Fleet, type Monitor, type NotMade, type OwnName } from '../monitor/monitor.js';
import type { Change } from '../monitor/transition.js';
import { Outbox, type Truth } from '../notify/outbox.js';
import { Pruner } from '../store/history.js';
import type { OutboxRow } from '../store/rows.js';
import type { Store } from '../store/store.js';
import { Committer } from './committer.js';
import { Cycles } from './cycles.js';
import { Health } from './health.js';
import { Notices, type LastSeen } from './notices.js';
import type { Parts, Sharing } from './parts.js';
import { Recorder } from './recorder.js';
import { Registry } from './registry.js';
import { Silences } from './silences.js';
import { Timeline } from './timeline.js';

const CHECKPOINT_EVERY = MINUTE;
const ANSWER_FLUSH = 20;
const RESERVE = { least: 512 * 1024, perMonitor: 2048, most: 64 * 1024 * 1024 };

/** Wires evidence, judgement, store and delivery together. It opens nothing itself, so a simulation runs it as it is. */
export class Pipeline<Shared extends Sharing = Sharing> {
  /** The clock that all stored times are on. */
  readonly timeline: Timeline;
  readonly store: Store;
  readonly cycles: Cycles;
  readonly judge: Judge;
  readonly fleet: Fleet;
  readonly registry: Registry;
  readonly silences: Silences;
  readonly outbox: Outbox;
  readonly committer: Committer;
  readonly health: Health;
  readonly sharing: Shared | undefined;
  readonly #parts: Parts;
  readonly #recorder: Recorder;
  readonly #pruner: Pruner;
  #config: Config;
  #checkpointAt = 0;

  /** `share` makes this node one of a cluster. */
  constructor(config: Config, parts: Parts, share?: (pipeline: Pipeline, parts: Parts) => Shared) {
    const { store, log, send, random, hooks, isVerbose } = parts;
    const timeline = (this.timeline = new Timeline(parts.clock, store));
    this.#config = config;
    this.#parts = parts;
    this.store = store;
    this.#pruner = new Pruner(store);
    this.silences = new Silences(store, timeline, (silence) => this.sharing?.ordered(silence));
    this.judge = new Judge(this.evidence, {
      isVerbose,
      silencedUntil: (monitor) => this.silences.silencedUntil(monitor),
      idFor: ({ spec }, lineage) => this.#idFor(spec.kind, lineage && [keyOf(spec), lineage]),
      changed: (change) => this.#onChange(change),
      checked: (monitor, before) => hooks.checked(monitor, before),
      probeNow: (target) => hooks.probeNow(target),
    });
    this.fleet = this.judge.fleet;
    this.registry = new Registry(store, this.judge, timeline);
    this.cycles = new Cycles(timeline, parts, {
      judge: (moment, from) => this.judge.cycle(moment, from),
      paused: () => this.committer.flush(),
      cycled: (moment) => this.#afterCycle(moment),
      pulsed: () => this.#afterPulse(),
      listened: (unbrokenSince, now) => this.committer.listened(unbrokenSince, now),
    });
    const notices = new Notices(this.fleet, this.evidence, timeline);
    this.#recorder = new Recorder(store, notices, timeline, log);
    this.committer = new Committer(store, timeline, {
      log,
      breathe: this.cycles.breathe,
      afterFlush: () => this.outbox.wake(),
    });
    this.outbox = new Outbox(store, this.#truthFrom(notices), {
      clock: timeline,
      log,
      send,
      random,
      mayDeliver: (webhook, delivery) =>
        delivery.seq <= this.committer.releasedSeq && (this.sharing?.mayDeliver(webhook, delivery) ?? true),
      onAnswer: (webhook, accepted) => {
        this.sharing?.answered(webhook, accepted);
        this.committer.flushWithin(ANSWER_FLUSH);
      },
    });
    this.health = new Health({
      clock: timeline,
      log,
      store,
      cycles: this.cycles,
      fleet: this.fleet,
      receivers: this.outbox.receivers,
      evidence: this.evidence,
      config: () => this.config,
      findOutside: () => hooks.problems(),
      report: (name, isWell, detail) => this.report(name, isWell, detail),
    });
    this.silences.configure(config, this.registry.load(config, this.#moment()));
    this.sharing = share?.(this, parts);
    this.outbox.configure(config.webhooks, this.#webhookRows());
  }

  get config(): Config {
    return this.#config;
  }

  /** What this node and the others have heard. */
  readonly evidence: Evidence & LastSeen = {
    heardAt: (index) => {
      const here = this.registry.sightings.at[index] ?? -Infinity;
      return this.sharing ? Math.max(here, this.sharing.heardAt(index)) : here;
    },
    noteHeard: (index, time) => void (this.registry.sightings.at[index] = time),
    ownGap: (index, now) => this.#parts.sockets.ownGap(index, now),
    isDisputed: (index) => this.sharing?.isDisputed(index) ?? false,
    sourceOf: (index) => (index < 0 ? undefined : this.registry.sightings.sourceOf(index)),
  };

  /** Call once the sockets are open: listening counts from here. */
  start(): void {
    const moment = this.cycles.beginListening();
    this.registry.resume(moment.now);
    this.cycles.runEvery(this.#config.cycle);
    this.#checkpoint(moment);
  }

  /** `attach` must point the sources of heartbeats at the new sightings before it returns. */
  reconfigure(config: Config, attach: (sightings: Sightings) => void): void {
    const { registry, cycles } = this;
    const renames = registry.reload(config, cycles.observe(), cycles.breathe, () => {
      attach(registry.sightings);
      this.#config = config;
      this.sharing?.reconfigured();
    });
    this.silences.configure(config, renames);
    this.outbox.configure(config.webhooks);
    this.#checkpoint(cycles.observe());
    cycles.runEvery(config.cycle);
  }

  /** Takes a target's check as it finishes. */
  checked(target: Monitor, check: Check | NotMade): void {
    // A failure may be a freeze or drops that have yet to be noticed.
    if (!check.isUp) this.cycles.breathe();
    this.judge.checked(target, check, this.#moment());
    if (this.outbox.reconcileOne(target.id)) this.committer.flushWithin(0);
  }

  /** States how a part of lastseen itself is doing. */
  report({ kind, name, nameSuffix }: OwnName, isUp: boolean, detail: string | undefined): void {
    this.judge.report(this.registry.ownMonitor(kind, name, nameSuffix), isUp, detail, this.#moment());
  }

  /** Stops judging, and saves. Resolves when the requests under way have been answered. */
  stop(): Promise<void> {
    this.cycles.stop();
    this.registry.saveProgress(this.cycles.observe(), true);
    this.registry.saveSightings(holdBreath);
    const stopped = this.outbox.stop();
    this.committer.flushAtAnyCost();
    return stopped;
  }

  /** After `stop`, saves the last answers too. */
  close(): void {
    if (!this.committer.flushAtAnyCost())
      this.#parts.log.error(`The store could not be saved (${this.store.failure}), so some alerts may come again.`);
    this.store.close();
  }

  #moment(): Moment {
    return this.cycles.listening.momentAt(this.timeline.now());
  }

  /** Nodes that reach the same decision apart give it the same id, so that a receiver can tell it is one event. */
  #idFor(kind: Monitor['spec']['kind'], lineage: readonly unknown[] | undefined): string {
    return this.sharing && lineage && kind !== 'daemon' ? digest(...lineage) : this.#parts.newId();
  }

  #truthFrom(notices: Notices): Truth {
    return {
      fleet: this.fleet,
      reminder: (monitor) => notices.reminder(monitor),
      mayTellNewcomers: (monitor) => this.judge.mayTellNewcomers(monitor, this.timeline.now()),
      outageNotice: (monitor, receiver) =>
        notices.forNewcomer(monitor, this.#idFor(monitor.spec.kind, [monitor.told.id, receiver])),
      removalNotice: (incident) => {
        if (this.sharing && !this.sharing.hasOneConfig) return undefined;
        return notices.removal(incident, this.#idFor(incident.kind, [incident.key, incident.receiver, 'removed']));
      },
    };
  }

  *#webhookRows(): Generator<OutboxRow> {
    for (const row of this.store.outbox()) if (!this.sharing?.restore(row)) yield row;
  }

  #onChange(change: Change): void {
    const { monitor, isTurn, reason } = change;
    const transition = this.#recorder.record(change);
    this.outbox.announce(transition, reason === 'up' && this.judge.isHeld(monitor));
    if (isTurn && monitor.spec.kind !== 'daemon') this.sharing?.recorded(transition);
    this.committer.flushWithin(0);
  }

  #afterCycle(moment: Moment): void {
    this.outbox.reconcile();
    if (moment.now >= this.#checkpointAt) this.#checkpoint(moment);
    else if (this.judge.progress.isDueForSaving(moment.now)) this.registry.saveProgress(moment, false);
    this.committer.flush();
    this.sharing?.cycled();
    this.#parts.hooks.cycled();
  }

  #afterPulse(): void {
    const { historyRetention } = this.#config;
    const exists = (id: number): boolean => this.fleet.byId(id) !== undefined;
    this.#pruner.step(this.timeline.now(), () => this.timeline.before(historyRetention), historyRetention, exists);
    this.silences.review();
    this.health.review(this.timeline.now());
    this.outbox.rerouteProblems();
    if (this.store.lastSeq > this.committer.releasedSeq) this.committer.flushWithin(0);
    this.#parts.hooks.pulsed();
  }

  #checkpoint(moment: Moment): void {
    this.#checkpointAt = moment.now + CHECKPOINT_EVERY;
    this.registry.saveProgress(moment, false);
    this.registry.saveSightings(this.cycles.breathe);
    this.committer.flush();
    const reserve = Math.min(RESERVE.most, RESERVE.least + RESERVE.perMonitor * this.fleet.monitors.length);
    if (this.store.failure === undefined) this.store.disk.keepReserve(reserve, this.cycles.breathe);
  }
}
