import { setTimeout as sleep } from 'node:timers/promises';
import { parseAddress } from '../common/address.js';
import { newId } from '../common/digest.js';
import { messageOf, UsageError } from '../common/errors.js';
import { loadConfig } from '../config/load.js';
import type { Config } from '../config/model.js';
import { Attachments } from './attachments.js';
import { openDesk } from './desk.js';
import { describeMonitors, describeStates, StrangerHint, warnOfForeignAddresses } from './hints.js';
import type { DaemonOptions } from './options.js';
import { openState } from './state.js';
import { Listener } from '../heartbeat/listener.js';
import { PeerIndex } from '../heartbeat/peer-index.js';
import type { Desk } from '../web/server/routes.js';
import { Servers } from '../web/server/servers.js';
import { chooseEngine } from '../icmp/engines.js';
import { DeadMansSwitch } from '../notify/dead-mans-switch.js';
import { Pipeline } from '../pipeline/pipeline.js';
import { Pruner } from '../store/history.js';
import { systemClock } from '../system/clock.js';
import { thisMachine } from '../system/files.js';
import { HttpClient, type Send } from '../system/http-client.js';
import { createLog, type Log } from '../system/log.js';
import { ServiceManager } from '../system/systemd.js';

/** How long a stop waits for requests and actions under way. A request that is cut off is sent again at the next start. */
const STOP_PATIENCE = 1000;
const BUSY_FLEET = 100;

function rehearse(log: Log): Send {
  return ({ body = '' }) => {
    log.info(`Dry run: would send ${body.replace(/"routing_key":"[^"]*",/, '')}`);
    return Promise.resolve({ status: 200, headers: {}, body: '' });
  };
}

/** Wires the parts to the real world, and starts, reloads and stops them. */
export class Daemon {
  readonly #options: DaemonOptions;
  readonly #log: Log;
  readonly #engine: ReturnType<typeof chooseEngine>;
  readonly #directory: string | undefined;
  readonly #pipeline: Pipeline;
  readonly #listener: Listener;
  readonly #attachments: Attachments;
  readonly #servers: Servers;
  readonly #http = new HttpClient();
  readonly #systemd = new ServiceManager(process.env);
  #reloading: Promise<unknown> = Promise.resolve();

  constructor(options: DaemonOptions) {
    const addresses = (options.listen ?? []).map(parseAddress);
    const { config, warnings } = loadConfig(options.config, thisMachine, options);
    const log = (this.#log = createLog(options.logLevel ?? config.logLevel, options.logFormat));
    for (const warning of warnings) log.warn(warning);
    warnOfForeignAddresses(addresses, log);
    this.#options = options;
    this.#engine = chooseEngine(options.engine ?? 'auto');
    const { store, directory } = openState(options, log);
    this.#directory = directory;
    const send = options.dryRun ? rehearse(log) : this.#http.send;
    const sockets = {
      drain: () => this.#listener.drain(),
      drops: () => this.#listener.drops() + (this.#attachments.targets?.drops() ?? 0),
    };
    this.#pipeline = new Pipeline(config, {
      clock: systemClock,
      log,
      store,
      send,
      random: Math.random,
      newId,
      isVerbose: options.verbose ?? false,
      sockets,
    });
    this.#listener = new Listener(this.#engine.engine, addresses, this.#pipeline.clock);
    this.#attachments = new Attachments(this.#pipeline, this.#engine.engine, options.dryRun ?? false);
    this.#servers = new Servers(openDesk(this.#pipeline, this.#listener, this.#attachments, this.reload));
  }

  async start(): Promise<void> {
    const pipeline = this.#pipeline;
    const { config } = pipeline;
    if (this.#directory !== undefined) {
      await this.#servers
        .openControl(this.#directory)
        .catch((error: unknown) =>
          this.#log.warn(`Commands such as "lastseen status" will not work: ${messageOf(error)}`),
        );
    }
    this.#listener.attach(await this.#prepare(config), pipeline.fleet.sightings);
    if (config.cluster && !this.#options.dryRun) await this.#attachments.join(config.cluster);
    this.#keepHouse();
    pipeline.start();
    this.#attachments.follow();
    const { engine, why } = this.#engine;
    const families = this.#listener.families.map((family) => `IPv${family}`).join(' and ');
    this.#systemd.notify('READY=1', `STATUS=Watching ${describeMonitors(config)}`);
    this.#log.info(
      { engine: engine.name },
      `lastseen is ready: watching ${describeMonitors(config)}${families && `, listening on ${families}`}, with the ${engine.name} engine (${why}).`,
    );
  }

  /** Validates first and swaps second. Rejects, having changed nothing, if the file is bad. */
  readonly reload: Desk['reload'] = () => {
    const result = this.#reloading.then(() => this.#swapConfig());
    this.#reloading = result.catch((error: unknown) =>
      this.#log.error(`The reload failed, and the old configuration stays in force. ${messageOf(error)}`),
    );
    return result;
  };

  async stop(): Promise<void> {
    this.#systemd.notify('STOPPING=1');
    await this.#reloading;
    this.#servers.close();
    await Promise.race([this.#attachments.finish(this.#pipeline.stop()), sleep(STOP_PATIENCE)]);
    await Promise.race([this.#attachments.abort(), sleep(STOP_PATIENCE / 2)]);
    this.#listener.close();
    this.#pipeline.journal.flush(true);
    this.#pipeline.store.close();
    this.#log.info('lastseen has stopped.');
  }

  /** Does everything that can fail. */
  async #prepare(config: Config): Promise<PeerIndex> {
    const index = new PeerIndex(config, this.#pipeline.breathe);
    if (config.monitors.length > BUSY_FLEET && config.webhooks.length > 0) this.#http.preload();
    await this.#attachments.prepare(config);
    this.#listener.isOwnProbe = this.#attachments.targets?.prober.echoer.isOwn;
    this.#listener.prepare(index);
    if (!this.#options.dryRun) await this.#servers.serveStatus(config.status);
    return index;
  }

  async #swapConfig(): ReturnType<Desk['reload']> {
    const pipeline = this.#pipeline;
    const { config, warnings } = loadConfig(this.#options.config, thisMachine, {
      ...this.#options,
      breathe: pipeline.breathe,
    });
    if (JSON.stringify(config.cluster) !== JSON.stringify(pipeline.config.cluster))
      throw new UsageError('Cluster has changed, which a reload cannot apply. Restart lastseen.');
    const index = await this.#prepare(config);
    pipeline.reconfigure(config, (sightings) => this.#listener.attach(index, sightings));
    this.#attachments.follow();
    this.#log.level = this.#options.logLevel ?? config.logLevel;
    const summary = `Reloaded: watching ${describeMonitors(config)}.`;
    for (const warning of warnings) this.#log.warn(warning);
    this.#log.info(summary);
    return { summary, warnings };
  }

  /** These hang on the pipeline's own timer, so that they stop if it does. */
  #keepHouse(): void {
    const pipeline = this.#pipeline;
    const { clock, fleet } = pipeline;
    const [strangerHint, pruner, deadMansSwitch] = [
      new StrangerHint(),
      new Pruner(pipeline.store),
      new DeadMansSwitch(this.#http.send, this.#log),
    ];
    pipeline.onCycle = () => {
      this.#listener.renumberInterfaces();
      this.#attachments.targets?.afterCycle();
      strangerHint.consider(this.#listener.strangers, clock.now(), this.#log);
      if (this.#systemd.isPresent) this.#systemd.showStatus(describeStates(fleet.monitors));
      if (pipeline.isListening && !this.#options.dryRun)
        void deadMansSwitch.feed(pipeline.config.deadMansSwitch, clock.now());
    };
    pipeline.onPulse = () => {
      this.#systemd.feedWatchdog(clock.now());
      pruner.step(clock.now(), clock.wall(), pipeline.config.historyRetention, (id) => fleet.byId(id) !== undefined);
    };
  }
}
