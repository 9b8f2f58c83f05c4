import type { Performer } from '../actions/performer.js';
import type { Planner } from '../actions/planner.js';
import type { Runner } from '../actions/runner.js';
import { formatAddress } from '../common/address.js';
import type { Config } from '../config/model.js';
import type { Engine } from '../icmp/socket.js';
import type { Monitor } from '../monitor/monitor.js';
import type { Standing } from '../monitor/standing.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import type { Send } from '../system/outgoing/request.js';
import type { Log } from '../system/log.js';
import type { Targets } from './targets.js';

// Only some configurations need these. Each is loaded when one first does, so that the others pay nothing.

interface Outside {
  readonly log: Log;
  readonly send: Send;
}

/** Probes and actions. */
export class OptionalParts {
  readonly #pipeline: Pipeline;
  readonly #parts: Outside;
  readonly #engine: Engine;
  readonly #isDryRun: boolean;
  #targets: Targets | undefined;
  #actions: { readonly planner: Planner; readonly runner: Runner; readonly performer: Performer } | undefined;

  constructor(pipeline: Pipeline, parts: Outside, engine: Engine, isDryRun: boolean) {
    this.#pipeline = pipeline;
    this.#parts = parts;
    this.#engine = engine;
    this.#isDryRun = isDryRun;
  }

  get targets(): Targets | undefined {
    return this.#targets;
  }

  /** Throws if the configuration cannot work here. Changes nothing that runs. */
  async prepare(config: Config): Promise<void> {
    if (config.monitors.some(({ kind }) => kind === 'target')) {
      this.#targets ??= new (await import('./targets.js')).Targets(this.#pipeline, this.#parts.log, this.#engine);
      this.#targets.prepare(config);
    }
    if (!this.#actions && config.monitors.some(({ policy }) => policy.actions.length > 0)) await this.#loadActions();
  }

  /** Once the pipeline has the new configuration. */
  follow(config: Config): void {
    // A line that the old file has planned would otherwise open a new stream to the Host that this one replaces.
    this.#actions?.planner.release();
    this.#actions?.performer.configure(config);
    this.#actions?.runner.forgetFailures();
    this.#targets?.follow(config);
  }

  checked(monitor: Monitor, before: Standing): boolean {
    return this.#actions?.planner.checked(monitor, before) ?? false;
  }

  /** Resolves when the actions under way are done. */
  async finish(): Promise<void> {
    this.#targets?.close();
    this.#actions?.planner.release();
    await Promise.all([this.#actions?.runner.finish(), this.#actions?.performer.close()]);
  }

  async abort(): Promise<void> {
    await this.#actions?.runner.abort();
  }

  async #loadActions(): Promise<void> {
    const [{ Performer }, { Runner }, { plannerFor }] = await Promise.all([
      import('../actions/performer.js'),
      import('../actions/runner.js'),
      import('./planning.js'),
    ]);
    const { log, send } = this.#parts;
    const performer = new Performer(log, send);
    const runner = new Runner(log, this.#isDryRun ? undefined : performer);
    const gatewayOf = (monitor: Monitor): string | undefined => {
      const address = this.#targets?.of(monitor)?.target.address;
      return address && formatAddress(address);
    };
    this.#actions = { performer, runner, planner: plannerFor(this.#pipeline, runner.run, gatewayOf) };
  }
}
