import { setMaxListeners } from 'node:events';
import { formatAddress } from '../common/address.js';
import { MINUTE, SECOND } from '../common/duration.js';
import type { Problem } from '../common/problem.js';
import type { Config, TargetSpec } from '../config/model.js';
import type { Engine } from '../icmp/socket.js';
import type { Check, Monitor } from '../monitor/monitor.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import type { Miss } from '../probe/attempt.js';
import type { Outcome } from '../probe/check.js';
import type { KnownAddresses } from '../probe/names/resolver.js';
import { Prober } from '../probe/prober.js';
import { Scheduler, type Schedule } from '../probe/scheduler.js';
import { Target } from '../probe/target.js';
import { Trend } from '../probe/trend.js';
import { logFor, type Log } from '../system/log.js';
import { spendMemoryOnSpeed } from '../system/memory.js';
import { namesProblem, probesProblem } from './target-problems.js';

const MANY_TARGETS = 1000;
/** A few targets need not wait for their share of a long period. */
const WIDEST_SPACING = 100;
/** A check that was not made does not wait out a long period. */
const TRY_AGAIN_WITHIN = 10 * SECOND;

/** A new object for each check would live just long enough to be expensive to collect. */
type ReusedCheck = { -readonly [Key in keyof Check]: Check[Key] };

type Judging = Pick<Pipeline, 'fleet' | 'timeline' | 'cycles' | 'checked' | 'mayProbe' | 'store'>;

export interface Probed {
  readonly target: Target;
  readonly trend: Trend;
  readonly scheduler: Scheduler;
  readonly fingerprint: string;
}

/** Probes the configuration's targets, and hands their checks to the pipeline. */
export class Targets {
  readonly prober: Prober;
  #probed = new Map<Monitor, Probed>();
  readonly #pipeline: Judging;
  readonly #log: Log;
  readonly #stopped = new AbortController();
  /** Those whose latest check this machine spoilt. */
  readonly #unmade = new Map<Monitor, Miss>();
  #savedAddresses = { changes: 0, at: -Infinity };
  #drops = 0;
  #droppedAt = -Infinity;

  constructor(pipeline: Judging, log: Log, engine: Engine) {
    this.#log = log;
    this.#pipeline = pipeline;
    this.prober = new Prober(() => engine, 0);
    this.prober.resolver.restore((pipeline.store.getJson('addresses') as KnownAddresses | undefined) ?? {});
    setMaxListeners(0, this.#stopped.signal);
  }

  of(monitor: Monitor): Probed | undefined {
    return this.#probed.get(monitor);
  }

  /** Throws if these targets cannot be probed from here. */
  prepare({ monitors }: Config): void {
    if (monitors.some((spec) => spec.kind === 'target' && spec.probe.protocol === 'icmp'))
      this.prober.echoer.checkAccess();
  }

  /** A target that has not changed keeps its rhythm and its figures. */
  follow(config: Config): void {
    const { fleet, timeline } = this.#pipeline;
    const previous = this.#probed;
    const targets = fleet.monitors.flatMap((monitor) =>
      monitor.spec.kind === 'target' && !monitor.isPaused ? { monitor, spec: monitor.spec } : [],
    );
    const now = performance.now();
    if (targets.length > MANY_TARGETS) spendMemoryOnSpeed();
    this.prober.rate = config.maxPingRate;
    this.#probed = new Map();
    targets.forEach(({ monitor, spec }, position) => {
      const fingerprint = JSON.stringify([spec.destination, spec.period, spec.probe, spec.check]);
      const kept = previous.get(monitor)?.fingerprint === fingerprint ? previous.get(monitor) : undefined;
      const share = position * Math.min(WIDEST_SPACING, spec.period / targets.length);
      const firstAt = now + Math.max(share, monitor.noCheckBefore - timeline.now());
      this.#probed.set(monitor, kept ?? this.#start(monitor, spec, firstAt, fingerprint));
      if (kept) previous.delete(monitor);
    });
    for (const [monitor, { scheduler }] of previous) {
      scheduler.stop();
      this.#unmade.delete(monitor);
    }
    this.prober.resolver.keepOnly(
      [...this.#probed.values()].map(({ target }) => target).filter(({ literal }) => !literal),
    );
  }

  problems(): Problem[] {
    // Behind a parent's outage it is not probed, so nothing would ever show that its trouble is over.
    for (const monitor of this.#unmade.keys()) {
      const parent = monitor.blockedBy;
      if (parent && (parent.standing.settled !== 'up' || parent.isCovered)) this.#unmade.delete(monitor);
    }
    const problems = [...namesProblem(this.prober.resolver), ...probesProblem(this.#unmade)];
    if (problems.length === 0) return problems;
    const unchecked = [...this.#probed.keys()].filter(({ isUnchecked }) => isUnchecked);
    const unjudgedBy = ({ kind }: Problem): number[] =>
      unchecked.filter((monitor) => this.#unmade.has(monitor) === (kind === 'probes')).map(({ index }) => index);
    return problems.map((problem) => ({ ...problem, unjudged: unjudgedBy(problem) }));
  }

  pulsed(): void {
    this.prober.resolver.retry();
    this.#saveAddresses(MINUTE);
  }

  /** So that a start while the resolver is dead has something to probe. */
  #saveAddresses(atMostEvery: number): void {
    const { resolver } = this.prober;
    const now = performance.now();
    if (resolver.changes === this.#savedAddresses.changes || now - this.#savedAddresses.at < atMostEvery) return;
    this.#savedAddresses = { changes: resolver.changes, at: now };
    this.#pipeline.store.putJson('addresses', resolver.known);
  }

  probeNow(monitor: Monitor): void {
    this.#probed.get(monitor)?.scheduler.hurry();
  }

  drops(): number {
    const drops = this.prober.echoer.drops();
    if (drops > this.#drops) this.#droppedAt = performance.now();
    return (this.#drops = drops);
  }

  close(): void {
    this.#saveAddresses(0);
    this.#stopped.abort();
    this.prober.close();
  }

  #start(monitor: Monitor, spec: TargetSpec, firstAt: number, fingerprint: string): Probed {
    const target = new Target(spec.destination, spec.probe, spec.check);
    const trend = new Trend(spec.period, firstAt);
    const check: ReusedCheck = { isUp: false, startedAt: NaN, detail: undefined, latency: NaN, lossPercent: NaN };
    const schedule: Schedule = {
      target,
      period: spec.period,
      mayProbe: () => this.#pipeline.mayProbe(monitor),
      onOutcome: (outcome, startedAt) => {
        this.#logOutcome(monitor, target, outcome);
        const excuse = outcome.failure && this.#excuseFor(outcome.failure, target, startedAt);
        // The resolver keeps its own list of troubles.
        if (outcome.failure?.isOwn && outcome.failure.reason !== 'dns') this.#unmade.set(monitor, outcome.failure);
        else if (this.#unmade.size > 0) this.#unmade.delete(monitor);
        if (excuse) {
          scheduler.hurry(TRY_AGAIN_WITHIN);
          return this.#pipeline.checked(monitor, { isUp: undefined, detail: excuse });
        }
        trend.add(startedAt, outcome);
        this.#report(monitor, check, outcome, startedAt);
      },
    };
    const scheduler = new Scheduler(this.prober, schedule, firstAt, this.#stopped.signal);
    return { target, trend, fingerprint, scheduler };
  }

  #logOutcome({ spec: { name, policy } }: Monitor, { address }: Target, { failure, latency }: Outcome): void {
    if ((policy.logLevel ?? this.#log.level) !== 'debug') return;
    const result = failure?.message ?? `${latency?.toFixed(2)} ms`;
    logFor(this.#log, policy.logLevel).debug(
      { name },
      `${name}: ${result}${address ? ` (${formatAddress(address)})` : ''}.`,
    );
  }

  /** Why a failure says nothing about its target, if that is so. */
  #excuseFor(failure: Miss, target: Target, startedAt: number): string | undefined {
    if (failure.isOwn) return failure.message;
    const { cycles } = this.#pipeline;
    // Brings the news of drops up to date.
    cycles.breathe();
    const mayHaveLostReply = target.settings.protocol === 'icmp' && this.#droppedAt >= startedAt && !cycles.isListening;
    return mayHaveLostReply ? 'the kernel is dropping replies' : undefined;
  }

  #report(monitor: Monitor, check: ReusedCheck, { failure, latency, lossPercent }: Outcome, startedAt: number): void {
    check.isUp = !failure;
    check.startedAt = this.#pipeline.timeline.now() - (performance.now() - startedAt);
    check.detail = failure?.message;
    check.latency = latency ?? NaN;
    check.lossPercent = lossPercent;
    this.#pipeline.checked(monitor, check);
  }
}
