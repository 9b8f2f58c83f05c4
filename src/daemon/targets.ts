import { setMaxListeners } from 'node:events';
import { formatAddress } from '../common/address.js';
import type { Config, TargetSpec } from '../config/model.js';
import type { Engine } from '../icmp/socket.js';
import type { Check, Monitor } from '../monitor/monitor.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import type { Outcome } from '../probe/check.js';
import { Prober } from '../probe/prober.js';
import { Scheduler, type Schedule } from '../probe/scheduler.js';
import { Target } from '../probe/target.js';
import { Trend } from '../probe/trend.js';
import { logFor, type Log } from '../system/log.js';
import { spendMemoryOnSpeed } from '../system/memory.js';

const MANY_TARGETS = 1000;
/** A few targets need not wait for their share of a long period. */
const WIDEST_SPACING = 100;

/** A new object for each check would live just long enough to be expensive to collect. */
type ReusedCheck = { -readonly [Key in keyof Check]: Check[Key] };

type Judging = Pick<Pipeline, 'fleet' | 'timeline' | 'cycles' | 'checked'>;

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
  #drops = 0;
  #droppedAt = -Infinity;

  constructor(pipeline: Judging, log: Log, engine: Engine) {
    this.#log = log;
    this.#pipeline = pipeline;
    this.prober = new Prober(() => engine, 0);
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
    const { fleet } = this.#pipeline;
    const previous = this.#probed;
    const targets = fleet.monitors.flatMap((monitor) =>
      monitor.spec.kind === 'target' ? { monitor, spec: monitor.spec } : [],
    );
    const now = performance.now();
    if (targets.length > MANY_TARGETS) spendMemoryOnSpeed();
    this.prober.rate = config.maxPingRate;
    this.#probed = new Map();
    targets.forEach(({ monitor, spec }, position) => {
      const fingerprint = JSON.stringify([spec.destination, spec.period, spec.probe, spec.check]);
      const kept = previous.get(monitor)?.fingerprint === fingerprint ? previous.get(monitor) : undefined;
      const firstAt = now + position * Math.min(WIDEST_SPACING, spec.period / targets.length);
      this.#probed.set(monitor, kept ?? this.#start(monitor, spec, firstAt, fingerprint));
      if (kept) previous.delete(monitor);
    });
    for (const { scheduler } of previous.values()) scheduler.stop();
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
      mayProbe: () => !monitor.blockedBy,
      onOutcome: (outcome, startedAt) => {
        trend.add(startedAt, outcome);
        this.#report(monitor, target, check, outcome, startedAt);
      },
    };
    return {
      target,
      trend,
      fingerprint,
      scheduler: new Scheduler(this.prober, schedule, firstAt, this.#stopped.signal),
    };
  }

  #report(
    monitor: Monitor,
    target: Target,
    check: ReusedCheck,
    { failure, latency, lossPercent }: Outcome,
    startedAt: number,
  ): void {
    const pipeline = this.#pipeline;
    const { name, policy } = monitor.spec;
    if ((policy.logLevel ?? this.#log.level) === 'debug') {
      logFor(this.#log, policy.logLevel).debug(
        { name },
        `${name}: ${failure?.message ?? `${latency?.toFixed(2)} ms`}${target.address ? ` (${formatAddress(target.address)})` : ''}.`,
      );
    }
    if (failure) {
      // Also brings the news of a freeze or of drops up to date.
      pipeline.cycles.breathe();
      // Its reply may have been among the packets that the kernel dropped.
      if (this.#droppedAt >= startedAt && !pipeline.cycles.isListening && target.settings.protocol === 'icmp') return;
    }
    check.isUp = !failure;
    check.startedAt = pipeline.timeline.now() - (performance.now() - startedAt);
    check.detail = failure?.message;
    check.latency = latency ?? NaN;
    check.lossPercent = lossPercent;
    pipeline.checked(monitor, check);
  }
}
