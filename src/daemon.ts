import { setTimeout as sleep } from 'node:timers/promises';
import { parseAddress } from './common/address.js';
import { newId } from './common/digest.js';
import { messageOf } from './common/errors.js';
import { holdBreath } from './common/lists.js';
import { loadConfig, type Loaded } from './config/load.js';
import { describeMonitors, StrangerHint, warnOfForeignAddresses } from './daemon/hints.js';
import type { DaemonOptions } from './daemon/options.js';
import { openState } from './daemon/state.js';
import type { Targets } from './daemon/targets.js';
import type { Config } from './config/model.js';
import { Listener } from './heartbeat/listener.js';
import { PeerIndex } from './heartbeat/peer-index.js';
import { chooseEngine } from './icmp/engines.js';
import { DeadMansSwitch } from './notify/dead-mans-switch.js';
import { Pipeline } from './pipeline/pipeline.js';
import { systemClock } from './system/clock.js';
import { thisMachine } from './system/files.js';
import { HttpClient, type Send } from './system/http-client.js';
import { createLog, type Log } from './system/log.js';
import { ServiceManager } from './system/systemd.js';

/** How long a stop waits for requests under way. One that is cut off is sent again at the next start. */
const STOP_PATIENCE = 1000;

const BUSY_FLEET = 100;

function rehearse(log: Log): Send {
  return ({ body }) => {
    log.info(`Dry run: would send ${body}`);
    return Promise.resolve({ status: 200, headers: {}, body: '' });
  };
}

/** Wires the parts to the real world, and starts, reloads and stops them. */
export class Daemon {
  readonly #options: DaemonOptions;
  readonly #log: Log;
  readonly #pipeline: Pipeline;
  readonly #listener: Listener;
  readonly #http = new HttpClient();
  readonly #systemd = new ServiceManager(process.env);
  readonly #deadMansSwitch: DeadMansSwitch;
  readonly #strangerHint = new StrangerHint();
  readonly #engine: ReturnType<typeof chooseEngine>;
  #targets: Targets | undefined;

  constructor(options: DaemonOptions) {
    const addresses = (options.listen ?? []).map(parseAddress);
    const { config, warnings } = loadConfig(options.config, thisMachine, options);
    const log = (this.#log = createLog(options.logLevel ?? config.logLevel, options.logFormat));
    for (const warning of warnings) log.warn(warning);
    warnOfForeignAddresses(addresses, log);
    this.#options = options;
    this.#engine = chooseEngine(options.engine ?? 'auto');
    const { store } = openState(options, log);
    const send = options.dryRun ? rehearse(log) : this.#http.send;
    const sockets = {
      drain: () => this.#listener.drain(),
      drops: () => this.#listener.drops() + (this.#targets?.drops() ?? 0),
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
    this.#deadMansSwitch = new DeadMansSwitch(this.#http.send, log);
  }

  async start(): Promise<void> {
    const pipeline = this.#pipeline;
    await this.#prepareFor(pipeline.config);
    const index = new PeerIndex(pipeline.config, holdBreath);
    this.#listener.prepare(index);
    this.#listener.attach(index, pipeline.fleet.sightings);
    pipeline.onCycle = () => this.#afterCycle();
    pipeline.onPulse = () => this.#systemd.feedWatchdog(pipeline.clock.now());
    pipeline.start();
    this.#targets?.follow();
    const { engine, why } = this.#engine;
    const families = this.#listener.families.map((family) => `IPv${family}`).join(' and ');
    this.#systemd.notify('READY=1');
    this.#log.info(
      { engine: engine.name },
      `lastseen is ready: watching ${describeMonitors(pipeline.config)}${families && `, listening on ${families}`}, with the ${engine.name} engine (${why}).`,
    );
  }

  /** Validates first and swaps second. Throws, having changed nothing, if the file is bad. */
  async reload(): Promise<Loaded> {
    const pipeline = this.#pipeline;
    let loaded: Loaded;
    let index: PeerIndex;
    try {
      loaded = loadConfig(this.#options.config, thisMachine, { ...this.#options, breathe: pipeline.breathe });
      index = new PeerIndex(loaded.config, pipeline.breathe);
      await this.#prepareFor(loaded.config);
      this.#listener.prepare(index);
    } catch (error) {
      this.#log.error(`The reload failed, and the old configuration stays in force. ${messageOf(error)}`);
      throw error;
    }
    pipeline.reconfigure(loaded.config, (sightings) => this.#listener.attach(index, sightings));
    this.#targets?.follow();
    this.#log.level = this.#options.logLevel ?? loaded.config.logLevel;
    for (const warning of loaded.warnings) this.#log.warn(warning);
    this.#log.info(`Reloaded: watching ${describeMonitors(loaded.config)}.`);
    return loaded;
  }

  async stop(): Promise<void> {
    this.#systemd.notify('STOPPING=1');
    this.#targets?.close();
    await Promise.race([this.#pipeline.stop(), sleep(STOP_PATIENCE, undefined, { ref: false })]);
    this.#listener.close();
    this.#pipeline.journal.flush(true);
    this.#pipeline.store.close();
    this.#log.info('lastseen has stopped.');
  }

  /** Loads the parts that this configuration needs, so that one without them pays nothing. */
  async #prepareFor(config: Config): Promise<void> {
    if (config.monitors.length > BUSY_FLEET && config.webhooks.length > 0) this.#http.preload();
    if (config.monitors.some(({ kind }) => kind === 'target')) {
      this.#targets ??= new (await import('./daemon/targets.js')).Targets(this.#pipeline, this.#engine.engine);
      this.#targets.prepare(config);
      this.#listener.isOwnProbe = this.#targets.prober.echoer.isOwn;
    }
  }

  #afterCycle(): void {
    const { clock, config, isListening } = this.#pipeline;
    this.#listener.renumberInterfaces();
    this.#strangerHint.consider(this.#listener.strangers, clock.now(), this.#log);
    if (isListening && !this.#options.dryRun) void this.#deadMansSwitch.feed(config.deadMansSwitch, clock.now());
  }
}
