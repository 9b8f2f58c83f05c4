import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseAddress, type Address } from '../common/address.js';
import type { Cluster } from '../cluster/cluster.js';
import { newId } from '../common/digest.js';
import { Failure, messageOf, UsageError } from '../common/errors.js';
import { holdBreath } from '../common/lists.js';
import type { Problem } from '../common/problem.js';
import { singleLine, someOf } from '../common/text.js';
import type { Loaded } from '../config/load.js';
import type { Config } from '../config/model.js';
import { Hearing } from './hearing.js';
import { describeMonitors, describeStates, StrangerHint, warnOfForeignAddresses } from './hints.js';
import type { DaemonOptions } from './options.js';
import type { Joining } from './joining.js';
import type * as Leaving from './leaving.js';
import { KeptFiles } from './included/kept-files.js';
import { LastIncluded, NOTHING_INCLUDED } from './included/last-included.js';
import { loadForReload, loadForStart, type FirstLoad } from './loading.js';
import { OptionalParts } from './optional-parts.js';
import { Keeper } from './peers/keeper.js';
import { takeoverWarnings } from './peers/reload-warnings.js';
import { rollOf } from './peers/roll.js';
import { StoredList } from './peers/stored-list.js';
import { webApiFor } from './web-api.js';
import { WebhookNames } from './webhook-names.js';
import { openState, ownDirectory, plainStore } from './state.js';
import { Listener } from '../heartbeat/listener.js';
import { PeerIndex } from '../heartbeat/peer-index.js';
import type { WebApi } from '../web/server/routes.js';
import { Servers } from '../web/server/servers.js';
import { chooseEngine } from '../icmp/engines.js';
import { DeadMansSwitch } from '../notify/dead-mans-switch.js';
import type { Parts } from '../pipeline/parts.js';
import { Pipeline } from '../pipeline/pipeline.js';
import { stateDirectory } from '../system/state-directory.js';
import { systemClock } from '../system/clock.js';
import { thisMachine } from '../system/files.js';
import { Outgoing } from '../system/outgoing/outgoing.js';
import { proxiesIn, proxyAdviceFor } from '../system/outgoing/proxies.js';
import type { Send } from '../system/outgoing/request.js';
import { createLog, type Log } from '../system/log.js';
import { ServiceManager } from '../system/systemd.js';

/** How long a stop waits for requests and actions under way. A request that is cut off is sent again at the next start. */
const STOP_PATIENCE = 1000;
const BUSY_FLEET = 100;

interface Prepared {
  readonly loaded: FirstLoad;
  readonly log: Log;
  readonly addresses: readonly Address[];
  readonly joining: Joining | undefined;
  readonly leaving: typeof Leaving | undefined;
}

function rehearse(log: Log): Send {
  return ({ body = '', preview = body }) => {
    log.info(`Dry run: would send ${preview}`);
    return Promise.resolve({ status: 200, headers: {}, body: '' });
  };
}

/** Wires the parts to the real world, and starts, reloads and stops them. */
export class Daemon {
  readonly #options: DaemonOptions;
  readonly #log: Log;
  readonly #engine: ReturnType<typeof chooseEngine>;
  readonly #directory: string | undefined;
  /** In a cluster, the node's own. */
  readonly #pipeline: Pipeline;
  readonly #cluster: Cluster | undefined;
  readonly #listener: Listener;
  readonly #optional: OptionalParts;
  readonly #servers: Servers;
  readonly #hearing: Hearing;
  readonly #outgoing: Outgoing;
  readonly #systemd = new ServiceManager(process.env);
  readonly #strangerHint = new StrangerHint();
  readonly #deadMansSwitch: DeadMansSwitch;
  readonly #webhookNames: WebhookNames;
  readonly #keeper: Keeper;
  readonly #kept: KeptFiles;
  #startProblem: Problem | undefined;

  static async start(options: DaemonOptions): Promise<Daemon> {
    const addresses = (options.listen ?? []).map(parseAddress);
    const last = options.dryRun ? undefined : LastIncluded.read(stateDirectory(options.stateDir).path);
    const loaded = loadForStart({ path: options.config, machine: thisMachine, options, last });
    const { config, warnings, slips } = loaded;
    const log = createLog(options.logLevel ?? config.logLevel, options.logFormat);
    for (const warning of [...slips, ...warnings]) log.warn(warning);
    warnOfForeignAddresses(addresses, log);
    for (const proxy of proxiesIn(process.env)) if (proxy instanceof Failure) log.warn(`${proxy.message}. Correct it.`);
    for (const { label, url } of config.webhooks) {
      const advice = proxyAdviceFor(new URL(url), process.env);
      if (advice) log.warn(`The server of ${label} ${advice}`);
    }
    const cluster = options.dryRun ? undefined : config.cluster;
    const joining = cluster && (await import('./joining.js')).prepareToJoin(cluster, options, log);
    const wasNode = !options.dryRun && existsSync(ownDirectory(stateDirectory(options.stateDir).path));
    const leaving = wasNode && !cluster ? await import('./leaving.js') : undefined;
    const daemon = new Daemon(options, { loaded, log, addresses, joining, leaving });
    await daemon.#start(leaving);
    if (last) daemon.#kept.last = last;
    if (!loaded.lacksFiles) daemon.#kept.keep(loaded, 'start');
    return daemon;
  }

  private constructor(options: DaemonOptions, { loaded, log, addresses, joining, leaving }: Prepared) {
    const state = joining?.state ?? openState(options, log, plainStore);
    const { store, directory } = state;
    const roll = rollOf(loaded.config, StoredList.read(joining?.mirror ?? store), holdBreath);
    const { config } = roll;
    leaving?.takeOverTokens(store, config);
    this.#startProblem = loaded.problem;
    this.#options = options;
    this.#log = log;
    this.#directory = directory;
    this.#engine = chooseEngine(options.engine ?? 'auto');
    this.#webhookNames = new WebhookNames(store);
    this.#outgoing = new Outgoing(this.#webhookNames.sockets.lookup);
    this.#deadMansSwitch = new DeadMansSwitch(this.#outgoing.send, log);
    const parts: Parts & { send: Send } = {
      clock: systemClock,
      log,
      store,
      send: options.dryRun ? rehearse(log) : this.#outgoing.send,
      random: Math.random,
      newId,
      isVerbose: options.verbose ?? false,
      sockets: {
        drain: () => this.#listener.drain(),
        drops: () => this.#listener.drops() + (this.#optional.targets?.drops() ?? 0),
        ownGap: (index, now) => this.#hearing.ownGap(index, now),
      },
      hooks: {
        checked: (monitor, before) => this.#optional.checked(monitor, before),
        probeNow: (target) => this.#optional.targets?.probeNow(target),
        problems: () =>
          [state.problems(), this.#hearing.problems(), this.#outwardProblems(), this.#configurationProblems()].flat(),
        cycled: () => this.#afterCycle(),
        pulsed: () => this.#afterPulse(),
      },
    };
    this.#cluster = joining?.join(config, parts);
    this.#pipeline = this.#cluster?.own ?? new Pipeline(config, parts);
    this.#listener = new Listener(this.#engine.engine, addresses, this.#pipeline.timeline);
    this.#optional = new OptionalParts(this.#pipeline, parts, this.#engine.engine, options.dryRun ?? false);
    const [own, cluster, listener] = [this.#pipeline, this.#cluster, this.#listener];
    this.#kept = new KeptFiles({ options, directory, log, breathe: own.cycles.breathe });
    const keeper = (this.#keeper = new Keeper(roll, {
      own,
      log,
      cluster,
      newcomers: () => listener.newcomers,
      prepare: (next) => this.#prepareSwap(next),
    }));
    const api = { own, cluster, listener, keeper, optional: this.#optional, listen: addresses, reload: this.reload };
    this.#servers = new Servers(webApiFor({ ...api, files: () => this.#kept.files }), log);
    this.#hearing = new Hearing(this.#pipeline, this.#listener, this.#servers);
  }

  async #start(leaving: Prepared['leaving']): Promise<void> {
    const pipeline = this.#pipeline;
    const { config } = pipeline;
    if (this.#directory !== undefined) {
      await this.#servers
        .openControl(this.#directory)
        .catch((error: unknown) =>
          this.#log.warn(`Commands such as "lastseen status" will not work: ${messageOf(error)}`),
        );
    }
    this.#listener.attach(config, await this.#prepare(config), pipeline.registry.sightings, pipeline.cycles.breathe);
    if (this.#directory !== undefined) leaving?.leaveCluster(ownDirectory(this.#directory), pipeline, this.#log);
    pipeline.start();
    this.#cluster?.start();
    this.#optional.follow(config);
    const { engine, why } = this.#engine;
    const families = this.#listener.families.map((family) => `IPv${family}`).join(' and ');
    this.#systemd.notify('READY=1', `STATUS=Watching ${describeMonitors(config)}`);
    this.#log.info(
      { engine: engine.name },
      `lastseen is ready: watching ${describeMonitors(config)}${families && `, listening on ${families}`}, with the ${engine.name} engine (${why}).`,
    );
  }

  /** Validates first and swaps second. Rejects, having changed nothing, if the file is bad. */
  readonly reload: WebApi['reload'] = () => {
    const result = this.#reloadFile();
    result.catch((error: unknown) =>
      this.#log.error(`The reload failed, and the old configuration stays in force. ${messageOf(error)}`),
    );
    return result;
  };

  async stop(): Promise<void> {
    this.#systemd.notify('STOPPING=1');
    await this.#keeper.stop();
    this.#servers.close();
    const left = this.#cluster && Promise.race([this.#cluster.stop(), sleep(3 * STOP_PATIENCE)]);
    await Promise.race([Promise.all([this.#pipeline.stop(), this.#optional.finish()]), sleep(STOP_PATIENCE)]);
    await left;
    await Promise.race([this.#optional.abort(), sleep(STOP_PATIENCE / 2)]);
    await this.#webhookNames.close();
    this.#cluster?.close();
    this.#listener.close();
    this.#pipeline.close();
    this.#log.info('lastseen has stopped.');
  }

  /** Does everything that can fail. */
  async #prepare(config: Config): Promise<PeerIndex> {
    const index = new PeerIndex(config, this.#pipeline.cycles.breathe);
    if (config.monitors.length > BUSY_FLEET && config.webhooks.length > 0) this.#outgoing.preload();
    await this.#optional.prepare(config);
    this.#listener.prepare(index, this.#optional.targets?.prober.echoer.isOwn, config.status !== undefined);
    if (!this.#options.dryRun) await this.#servers.serveStatus(config.status);
    return index;
  }

  async #prepareSwap(config: Config): Promise<() => void> {
    const pipeline = this.#pipeline;
    const index = await this.#prepare(config);
    // Requests and timers get a turn. A new configuration gives up the cycle that is under way, so a run of additions
    // could keep any from ending.
    do await sleep(1);
    while (pipeline.cycles.isInCycle);
    return () => {
      const { breathe } = pipeline.cycles;
      pipeline.reconfigure(config, (sightings) => this.#listener.attach(config, index, sightings, breathe));
      this.#cluster?.reloaded();
      this.#optional.follow(config);
    };
  }

  async #reloadFile(): ReturnType<WebApi['reload']> {
    const pipeline = this.#pipeline;
    let taken: Pick<Loaded, 'warnings' | 'included'> = {
      warnings: [],
      included: NOTHING_INCLUDED,
    };
    const gone = await this.#keeper.reload(() => {
      const loaded = loadForReload(this.#kept.files);
      if (JSON.stringify(loaded.config.cluster) !== JSON.stringify(pipeline.config.cluster))
        throw new UsageError('Cluster has changed, which a reload cannot apply. Restart lastseen.');
      taken = loaded;
      return loaded.config;
    });
    this.#startProblem = undefined;
    this.#kept.keep(taken, 'reload');
    this.#log.level = this.#options.logLevel ?? pipeline.config.logLevel;
    const loss = gone.length > 0 ? ` No longer watched: ${singleLine(someOf(gone))}.` : '';
    const summary = `Reloaded: watching ${describeMonitors(pipeline.config)}.${loss}`;
    const warnings = [...taken.warnings, ...takeoverWarnings(this.#keeper.roll)];
    // Another node may have been reloaded a moment ago.
    if (this.#keeper.warningsOfOthers(gone).length > 0) {
      await this.#cluster?.shareOrder();
      warnings.push(...this.#keeper.warningsOfOthers(gone));
    }
    for (const warning of warnings) this.#log.warn(warning);
    this.#log.info(summary);
    return { summary, warnings };
  }

  #configurationProblems(): Problem[] {
    return [...(this.#startProblem ? [this.#startProblem] : []), ...this.#keeper.problems];
  }

  /** A dead resolver is one problem, and the targets say more about it. */
  #outwardProblems(): Problem[] {
    const problems = this.#optional.targets?.problems() ?? [];
    const ofWebhooks = this.#webhookNames.problem;
    return ofWebhooks && !problems.some(({ kind }) => kind === 'names') ? [...problems, ofWebhooks] : problems;
  }

  /** These hang on the pipeline's own timer, so that they stop if it does. */
  #afterCycle(): void {
    const { timeline } = this.#pipeline;
    const { fleet } = this.#cluster?.shared ?? this.#pipeline;
    this.#listener.renumberInterfaces();
    this.#strangerHint.consider(this.#listener.strangers, timeline.now(), this.#log);
    if (this.#systemd.isPresent) this.#systemd.showStatus(describeStates(fleet.monitors));
  }

  #afterPulse(): void {
    const { timeline, config, health } = this.#pipeline;
    this.#listener.reviewShedding();
    this.#keeper.review();
    this.#optional.targets?.pulsed();
    this.#systemd.feedWatchdog(timeline.now());
    if (this.#options.dryRun) return;
    this.#webhookNames.pulsed(config, timeline.now());
    void this.#deadMansSwitch.feed(config, timeline.now(), this.#cluster?.overview ?? health);
  }
}
