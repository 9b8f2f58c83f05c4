import { hostname } from 'node:os';
import { formatAddress } from '../common/address.js';
import type { Runner } from '../actions/runner.js';
import type { Cluster } from '../cluster/cluster.js';
import type { Overview } from '../cluster/overview.js';
import type { ClusterSettings, Config } from '../config/model.js';
import type { Engine } from '../icmp/socket.js';
import type { Monitor } from '../monitor/monitor.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import type { Reactions } from './reactions.js';
import type { Targets } from './targets.js';

/** The parts that only some configurations need. Each is loaded when one first does, so that the others pay nothing. */
export class Attachments {
  targets: Targets | undefined;
  overview: Overview | undefined;
  #cluster: Cluster | undefined;
  #actions: { readonly runner: Runner; readonly reactions: Reactions } | undefined;
  readonly #pipeline: Pipeline;
  readonly #engine: Engine;
  readonly #isDryRun: boolean;

  constructor(pipeline: Pipeline, engine: Engine, isDryRun: boolean) {
    this.#pipeline = pipeline;
    this.#engine = engine;
    this.#isDryRun = isDryRun;
  }

  /** Throws if the configuration cannot work here. Changes nothing that runs. */
  async prepare(config: Config): Promise<void> {
    if (config.monitors.some(({ kind }) => kind === 'target')) {
      this.targets ??= new (await import('./targets.js')).Targets(this.#pipeline, this.#engine);
      this.targets.prepare(config);
    }
    if (!this.#actions && config.monitors.some(({ policy }) => policy.actions.length > 0)) await this.#loadActions();
  }

  /** Before the pipeline starts. */
  async join({ database, node = hostname() }: ClusterSettings): Promise<void> {
    const [{ Cluster }, { Overview }, { PostgresLedger }] = await Promise.all([
      import('../cluster/cluster.js'),
      import('../cluster/overview.js'),
      import('../cluster/postgres.js'),
    ]);
    this.#pipeline.sharing = this.#cluster = new Cluster(this.#pipeline, new PostgresLedger(database), node);
    this.overview = new Overview(this.#pipeline, this.#cluster);
    this.#cluster.start();
  }

  /** Once the pipeline has the new configuration. */
  follow(): void {
    this.#actions?.runner.configure(this.#pipeline.config);
    this.targets?.follow();
  }

  /** Resolves when the actions under way are done, and the cluster has this node's last news. */
  async finish(deliveries: Promise<void>): Promise<void> {
    this.targets?.close();
    this.#actions?.reactions.release();
    await Promise.all([this.#actions?.runner.finish(), deliveries.then(() => this.#cluster?.stop())]);
  }

  async abort(): Promise<void> {
    await this.#actions?.runner.abort();
  }

  async #loadActions(): Promise<void> {
    const [{ Runner }, { Reactions }] = await Promise.all([import('../actions/runner.js'), import('./reactions.js')]);
    const { log, send } = this.#pipeline.parts;
    const runner = new Runner(log, send, this.#isDryRun);
    const gatewayOf = (monitor: Monitor): string | undefined => {
      const address = this.targets?.of(monitor)?.target.address;
      return address && formatAddress(address);
    };
    const reactions = new Reactions(this.#pipeline, (...job) => runner.run(...job), gatewayOf);
    this.#pipeline.onCheck = reactions.onCheck;
    this.#actions = { runner, reactions };
  }
}
