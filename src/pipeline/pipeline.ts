import { DAY, MINUTE, SECOND } from '../common/duration.js';
import { holdBreath, NONE } from '../common/lists.js';
import type { Config } from '../config/model.js';
import type { Sightings } from '../heartbeat/sightings.js';
import type { Evidence, Moment } from '../monitor/evidence.js';
import { Judge } from '../monitor/judge.js';
import {
  keyOf,
  type Check,
  type Fleet,
  type Monitor,
  type NotMade,
  type OwnName,
  type Spec,
} from '../monitor/monitor.js';
import type { Change } from '../monitor/transition.js';
import { Outbox, type Truth } from '../notify/outbox.js';
import { Pruner } from '../store/history.js';
import type { Store } from '../store/store.js';
import { Committer } from './committer.js';
import { Cycles } from './cycles.js';
import { Health } from './health.js';
import { Notices, type LastSeen } from './notices.js';
import type { Parts } from './parts.js';
import { Recorder } from './recorder.js';
import { Registry } from './registry.js';
import { setUpGap } from './set-up.js';
import { Silences } from './silences.js';
import { Timeline } from './timeline.js';

const CHECKPOINT_EVERY = MINUTE;
/** A node's sightings make it a witness, so it saves them soon after any change of state. */
const WITNESS_CHECKPOINT = 5 * SECOND;
const ANSWER_FLUSH = 20;
const RESERVE = { least: 512 * 1024, perMonitor: 2048, most: 64 * 1024 * 1024 };

/** Wires evidence, judgement, store and delivery together. It opens nothing itself, so a simulation runs it as it is. */
export class Pipeline {
  /** The clock that all stored times are on. */
  readonly timeline: Timeline;
  readonly store: Store;
  readonly cycles: Cycles;
  readonly judge: Judge;
  readonly fleet: Fleet;
  readonly registry: Registry;
  readonly silences: Silences;
  readonly committer: Committer;
  readonly notices: Notices;
  readonly #parts: Parts;
  readonly #recorder: Recorder;
  readonly #pruner: Pruner;
  #outbox: Outbox;
  #health: Health;
  #config: Config;
  #checkpointedAt = -Infinity;
  #checkpointAfter = CHECKPOINT_EVERY;

  constructor(config: Config, parts: Parts) {
    const { store, log, hooks, isVerbose, role } = parts;
    const timeline = (this.timeline = role?.timeline ?? new Timeline(parts.clock, store));
    this.#config = config;
    this.#parts = parts;
    this.store = store;
    this.#pruner = new Pruner(store);
    this.silences = new Silences(store, timeline);
    this.judge = new Judge(this.evidence, {
      isVerbose,
      isDeciding: () => this.#isDeciding,
      silencedUntil: (monitor) => this.silencedUntil(monitor),
      idFor: ({ spec }, lineage) => this.#idFor(spec, lineage && [keyOf(spec), lineage]),
      vacancies: () => this.registry.vacancies,
      changed: (change) => this.#onChange(change),
      checked: (monitor, before) => hooks.checked(monitor, before),
      heardWhilePaused: (peer) => this.registry.assumeNothing([peer], this.timeline.now()),
      probeNow: (target) => hooks.probeNow(target),
    });
    this.fleet = this.judge.fleet;
    this.registry = new Registry(store, this.judge, timeline, role?.edits);
    this.cycles = new Cycles(timeline, parts, {
      judge: (moment, from) => this.judge.cycle(moment, from),
      paused: () => this.committer.flush(),
      cycled: (moment) => this.#afterCycle(moment),
      pulsed: () => this.#afterPulse(),
      listened: (unbrokenSince, now) => this.committer.listened(unbrokenSince, now),
    });
    this.notices = new Notices(this.fleet, this.evidence, timeline, () => role?.caveat?.());
    this.#recorder = new Recorder(store, this.notices, timeline, log);
    this.committer = new Committer(store, timeline, {
      log,
      breathe: this.cycles.breathe,
      afterFlush: () => {
        role?.flushed?.();
        this.outbox.wake();
      },
    });
    // The shared pipeline is made anew while the node listens.
    const breathe = role?.scope === 'shared' ? () => parts.sockets.drain() : holdBreath;
    this.silences.configure(config, this.registry.load(config, this.#moment(), breathe));
    [this.#outbox, this.#health] = this.#openOutbox();
  }

  get config(): Config {
    return this.#config;
  }

  get outbox(): Outbox {
    return this.#outbox;
  }

  get health(): Health {
    return this.#health;
  }

  readonly evidence: Evidence & LastSeen = {
    heardAt: (index) => {
      const here = this.registry.sightings.at[index] ?? -Infinity;
      return Math.max(here, this.#parts.role?.heardElsewhere?.(index) ?? here);
    },
    noteHeard: (index, time) => void (this.registry.sightings.at[index] = time),
    ownGap: (index, now) =>
      setUpGap(this.fleet.monitors[index], this.evidence.heardAt(index), now, this.timeline) ??
      this.#parts.sockets.ownGap(index, now),
    isDisputed: (index) => this.#parts.role?.isDisputed?.(index) ?? false,
    isOutOfReach: (index) => this.#parts.role?.isOutOfReach?.(index) ?? false,
    isWithdrawn: (index) => this.#parts.role?.isWithdrawn?.(index) ?? false,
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
    });
    this.silences.configure(config, renames);
    this.outbox.configure(config);
    this.#checkpoint(cycles.observe());
    cycles.runEvery(config.cycle);
  }

  mayProbe(target: Monitor): boolean {
    return !target.blockedBy || (this.#parts.role?.mayProbe?.(target) ?? false);
  }

  /** Takes a target's check as it finishes. */
  checked(target: Monitor, check: Check | NotMade): void {
    // A failure may be a freeze or drops that have yet to be noticed.
    if (!check.isUp) this.cycles.breathe();
    this.judge.checked(target, check, this.#moment());
    if (this.#isDeciding && this.outbox.reconcileOne(target.id)) this.committer.flushWithin(0);
  }

  /** States how a part of lastseen itself is doing. */
  report({ kind, name, nameSuffix }: OwnName, isUp: boolean, detail: string | undefined): void {
    this.judge.report(this.registry.ownMonitor(kind, name, nameSuffix), isUp, detail, this.#moment());
  }

  /** Ends the incident of a part of lastseen that is gone for good. */
  forget(own: Monitor): void {
    this.registry.forgetOwn(own);
    this.outbox.review(own.id);
  }

  silencedUntil(monitor: Monitor): number {
    return Math.max(this.silences.silencedUntil(monitor), this.#parts.role?.silencedUntil?.(monitor) ?? -Infinity);
  }

  /** When this node begins or ceases to follow. The store then has the deliveries that another node left. */
  reopenOutbox(): void {
    void this.#outbox.stop();
    [this.#outbox, this.#health] = this.#openOutbox();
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

  get #isDeciding(): boolean {
    return !this.#parts.role?.isPaused?.();
  }

  /** A cluster's history is in the shared pipeline. The judge prunes first, since it prunes the database too. */
  get #retention(): number {
    const { role } = this.#parts;
    return role?.scope === 'own' ? DAY : this.#config.historyRetention * (role?.isFollowing?.() ? 2 : 1);
  }

  #idFor(spec: Pick<Spec, 'kind' | 'name'>, lineage: readonly unknown[] | undefined): string {
    return (lineage && this.#parts.role?.idFor(spec, lineage)) ?? this.#parts.newId();
  }

  #openOutbox(): [Outbox, Health] {
    const { store, log, send, random, hooks, role } = this.#parts;
    const { timeline: clock, committer, cycles, fleet, evidence } = this;
    const outbox = new Outbox(store, this.#truth(), {
      clock,
      log,
      send,
      random,
      unlock: (webhook) => role?.unlock?.(webhook) ?? webhook,
      isPaused: () => !this.#isDeciding,
      mayDeliver: ({ seq }) => seq <= Math.min(committer.releasedSeq, role?.sharedSeq?.() ?? Infinity),
      onAnswer: () => committer.flushWithin(ANSWER_FLUSH),
    });
    if (!role?.isFollowing?.()) outbox.configure(this.#config, store.outbox());
    const health = new Health({
      ...{ clock, log, store, cycles, fleet, evidence },
      receivers: outbox.receivers,
      isOnlyDelivering: role?.scope === 'shared',
      config: () => this.config,
      findOutside: () => hooks.problems(),
      report: (name, isWell, detail) => this.report(name, isWell, detail),
    });
    return [outbox, health];
  }

  #truth(): Truth {
    const { notices, fleet } = this;
    const onlyOwn = { monitors: NONE, own: fleet.own, byId: (id: number) => fleet.byId(id) };
    return {
      fleet: this.#parts.role?.scope === 'own' ? onlyOwn : fleet,
      reminder: (monitor) => (this.#parts.role?.isLeftToOthers?.(monitor) ? undefined : notices.reminder(monitor)),
      mayTellNewcomers: (monitor) => this.judge.mayTellNewcomers(monitor, this.timeline.now()),
      outageNotice: (monitor, receiver) =>
        notices.forNewcomer(monitor, this.#idFor(monitor.spec, [monitor.told.id, receiver, this.store.lastSeq])),
      removalNotice: (incident) =>
        notices.end(incident, this.#idFor(incident, [incident.retoldAs ?? incident.key, incident.receiver, 'removed'])),
    };
  }

  #onChange(change: Change): void {
    const { monitor, reason } = change;
    const isReported = this.#parts.role?.scope !== 'own' || monitor.spec.kind === 'daemon';
    if (!isReported) this.#checkpointAfter = WITNESS_CHECKPOINT;
    const transition = this.#recorder.record(change, isReported);
    if (isReported) this.outbox.announce(transition, reason === 'up' && this.judge.isHeld(monitor));
    this.committer.flushWithin(0);
  }

  #afterCycle(moment: Moment): void {
    if (this.#isDeciding) this.outbox.reconcile();
    if (moment.now >= this.#checkpointedAt + this.#checkpointAfter) this.#checkpoint(moment);
    else if (this.judge.progress.isDueForSaving(moment.now)) this.registry.saveProgress(moment, false);
    this.committer.flush();
    this.#parts.hooks.cycled();
  }

  #afterPulse(): void {
    const retention = this.#retention;
    const exists = (id: number): boolean => this.fleet.byId(id) !== undefined;
    this.#pruner.step(this.timeline.now(), () => this.timeline.before(retention), retention, exists);
    this.silences.review();
    if (this.#isDeciding) {
      this.health.review(this.timeline.now());
      this.outbox.rerouteProblems();
    }
    if (this.store.lastSeq > this.committer.releasedSeq) this.committer.flushWithin(0);
    this.#parts.hooks.pulsed();
  }

  #checkpoint(moment: Moment): void {
    const { role } = this.#parts;
    // A cluster's nodes save at the same moments, so that after a power cut none seems to have stopped hearing early.
    this.#checkpointedAt = moment.now - (role?.scope === 'shared' ? moment.now % CHECKPOINT_EVERY : 0);
    role?.savingSightings?.();
    this.#checkpointAfter = CHECKPOINT_EVERY;
    this.registry.saveProgress(moment, false);
    this.registry.saveSightings(this.cycles.breathe);
    this.committer.flush();
    const reserve = Math.min(RESERVE.most, RESERVE.least + RESERVE.perMonitor * this.fleet.monitors.length);
    if (this.store.failure === undefined) this.store.disk.keepReserve(reserve, this.cycles.breathe);
  }
}
