import { MINUTE, SECOND } from '../../common/duration.js';
import { messageOf, UsageError } from '../../common/errors.js';
import { describeProblem, type Problem } from '../../common/problem.js';
import { count, quote, someOf } from '../../common/text.js';
import type { Config, PeerSpec } from '../../config/model.js';
import type { PeerOrder } from '../../config/peer-order.js';
import { isDiscovered, labelOf } from '../../config/stored-peers.js';
import type { Newcomers } from '../../heartbeat/newcomers.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import type { Log } from '../../system/log.js';
import { checkAgainstOthers, withAdded } from './admission.js';
import { admitted, forgotten, limitProblem, noteHeard, tallyOf, type Tally } from './discovery.js';
import { checkAddressesKept, checkSettingsKept } from './losses.js';
import { stillListedWarnings } from './reload-warnings.js';
import { rollOf, withReplacementsNoted, type Roll } from './roll.js';
import { removalOf, type StoredList } from './stored-list.js';
import {
  SINGLE_RECEIVER,
  takenOver,
  timeoutNews,
  tokenNews,
  unsharedProblem,
  unwatchedProblem,
  type OthersFile,
} from './upkeep.js';

/** It rests for this many times as long as it has worked, so discovery takes at most a tenth of the time. */
const REST = 9;
const UPKEEP_EVERY = SECOND;
/** A node's first report of a peer that it has just discovered does not have its pings yet. */
const TIME_TO_REPORT = 4 * SECOND;

export type NamedPeer = Pick<PeerSpec, 'name' | 'storedAs'>;

interface OtherNodes {
  readonly shared: Pipeline;
  readonly nodeName: string;
  /** Undefined while this node is without the database. */
  readonly othersFiles: readonly OthersFile[] | undefined;
  storedPeersHeardElsewhere(): ReadonlyMap<string, string>;
}

export interface KeeperParts {
  readonly own: Pipeline;
  readonly log: Log;
  readonly cluster: OtherNodes | undefined;
  newcomers(): Newcomers | undefined;
  /** Does all that can fail, and returns what puts the configuration in force. */
  prepare(config: Config): Promise<() => void>;
}

/** Keeps the configuration in force equal to the file and the stored peers, through one change of either at a time. */
export class Keeper {
  readonly #parts: KeeperParts;
  readonly #merged = new WeakSet<OthersFile>();
  #roll: Roll;
  #saved: StoredList;
  #tally: Tally;
  #problems: Problem[];
  #unshared: { readonly problem: Problem; readonly since: number } | undefined;
  #turn: Promise<unknown> = Promise.resolve();
  #isReviewing = false;
  #restsUntil = -Infinity;
  #upkeepAt = -Infinity;
  #mergedAt = -Infinity;

  constructor(roll: Roll, parts: KeeperParts) {
    this.#parts = parts;
    this.#saved = roll.list;
    this.#roll = withReplacementsNoted(roll);
    this.#tally = tallyOf(roll);
    this.#problems = this.#findProblems();
  }

  get roll(): Roll {
    return this.#roll;
  }

  get problems(): readonly Problem[] {
    return this.#unshared ? [...this.#problems, this.#unshared.problem] : this.#problems;
  }

  /** After a reload that has taken out the monitors named `gone`: what the other nodes' files have yet to follow. */
  warningsOfOthers(gone: readonly string[]): string[] {
    const others = this.#parts.cluster?.othersFiles;
    if (!others) return [];
    const problem = unsharedProblem(this.#takenOver().unshared, 0);
    return [...(problem ? [describeProblem(problem)] : []), ...stillListedWarnings(gone, others)];
  }

  /** Resolves when the change under way is done. Nothing changes by itself afterwards. */
  async stop(): Promise<void> {
    this.#restsUntil = Infinity;
    await this.#turn;
  }

  /** `read` returns the new file, or throws. Resolves with the names of the monitors that are gone. */
  reload(read: () => Config): Promise<string[]> {
    const { own } = this.#parts;
    return this.#inTurn(async () => {
      const before = own.fleet.monitors;
      const roll = withReplacementsNoted(rollOf(read(), this.#roll.list, own.cycles.breathe), this.#roll);
      checkAddressesKept(this.#roll, roll, this.#node);
      checkSettingsKept(this.#roll, roll);
      await this.#putInForce(roll);
      const gone = new Set(before.filter(({ id }) => !own.fleet.byId(id)).map(({ spec }) => spec.name));
      // A row that was there twice is still there once.
      if (gone.size > 0) for (const { name } of roll.config.monitors) gone.delete(name);
      return [...gone];
    });
  }

  /** Returns its token, if it has one. */
  add(order: PeerOrder): Promise<string | undefined> {
    const { own, cluster, log } = this.#parts;
    const { name } = order;
    return this.#inTurn(async () => {
      if (cluster) checkAgainstOthers(order, this.#roll, cluster.shared.config);
      const [node, date] = [this.#node, own.timeline.wall()];
      const { roll, token } = withAdded(order, this.#roll, { node, date, breathe: own.cycles.breathe });
      await this.#putInForce(roll);
      log.info({ name }, `Added ${name}.`);
      return token;
    });
  }

  /** Whether it is in force or not. Of several with that name, a stored one. */
  find(name: string): NamedPeer | undefined {
    const { config, list } = this.#roll;
    const added = list.present.find((peer) => peer.name === name);
    const named = [config, this.#judging.config].flatMap(({ monitors }) =>
      monitors.filter((spec) => spec.name === name),
    );
    return added ? { name, storedAs: labelOf(added) } : (named.find((spec) => 'storedAs' in spec) ?? named[0]);
  }

  /** Says whether it was a discovered one. */
  remove({ name, storedAs }: NamedPeer): Promise<boolean> {
    return this.#inTurn(async () => {
      const { list } = this.#roll;
      const peer = list.peers.find((it) => labelOf(it) === storedAs);
      if (!peer || list.replaced.has(peer.key) || this.#isInOthersFile(name))
        throw new UsageError(`${quote(name)} is in a configuration file. Take it out there, and reload.`);
      await this.#putListInForce(list.with([removalOf(peer)]));
      this.#parts.log.info({ name }, `Removed ${name}.`);
      return isDiscovered(peer);
    });
  }

  /** Call at each pulse. */
  review(): void {
    const { own, cluster, log } = this.#parts;
    const { file, list } = this.#roll;
    const isIdle = !cluster && file.discoveries.length + list.peers.length === 0;
    if (isIdle || this.#isReviewing || own.timeline.now() < this.#restsUntil) return;
    this.#isReviewing = true;
    const restFor = (time: number): void =>
      void (this.#restsUntil = Math.max(this.#restsUntil, own.timeline.now() + time));
    this.#inTurn(async () => {
      const startedAt = own.timeline.now();
      this.#save(this.#roll.list);
      await this.#mergeOthersLists();
      await this.#discover();
      await this.#seeToUpkeep();
      restFor(REST * (own.timeline.now() - startedAt));
    })
      .catch((error: unknown) => {
        log.error(`The stored peers could not be put in force. ${messageOf(error)}`);
        restFor(MINUTE);
      })
      .finally(() => (this.#isReviewing = false));
  }

  get #node(): string {
    return this.#parts.cluster?.nodeName ?? SINGLE_RECEIVER;
  }

  /** The pipeline that judges the peers. The list is kept in its store. */
  get #judging(): Pipeline {
    return this.#parts.cluster?.shared ?? this.#parts.own;
  }

  #isInOthersFile(name: string): boolean {
    const others = this.#parts.cluster?.othersFiles ?? [];
    return others.some(({ monitors }) => monitors.some((spec) => spec.name === name && !('storedAs' in spec)));
  }

  async #mergeOthersLists(): Promise<void> {
    const unread = this.#parts.cluster?.othersFiles?.filter((it) => it.storedPeers && !this.#merged.has(it)) ?? [];
    if (unread.length === 0) return;
    const list = this.#roll.list.merged(unread.map(({ storedPeers = [] }) => storedPeers));
    if (list !== this.#roll.list) this.#mergedAt = this.#parts.own.timeline.now();
    await this.#putListInForce(list);
    for (const file of unread) this.#merged.add(file);
  }

  async #discover(): Promise<void> {
    const { own, log } = this.#parts;
    const pending = this.#parts.newcomers();
    if (!pending?.hasReady) return;
    const newcomers = pending.takeReady();
    const found = admitted(newcomers, this.#roll, this.#tally, own.cycles.breathe);
    if (found.length === 0) return;
    await this.#putListInForce(this.#roll.list.with(found));
    noteHeard(newcomers, own);
    log.info(`Discovered ${count(found.length, 'peer')}: ${someOf(found.flatMap(({ networks }) => networks))}.`);
  }

  async #seeToUpkeep(): Promise<void> {
    const { own, cluster } = this.#parts;
    const [roll, others] = [this.#roll, cluster ? cluster.othersFiles : []];
    if (!others || own.timeline.now() < this.#upkeepAt) return;
    this.#upkeepAt = own.timeline.now() + UPKEEP_EVERY;
    const news = [...timeoutNews(roll, this.#node), ...tokenNews(roll, this.#node, others.length === 0)];
    const { removals, unshared } = this.#takenOver();
    const since = this.#unshared?.since ?? own.timeline.now();
    const problem = unsharedProblem(unshared, own.timeline.now() - since);
    this.#unshared = problem && { problem, since };
    const due = own.timeline.now() - this.#mergedAt >= TIME_TO_REPORT ? removals : [];
    const changes = new Map([...news, ...due, ...forgotten(roll, this.#judging)].map((it) => [it.key, it]));
    await this.#putListInForce(roll.list.with([...changes.values()]));
  }

  #takenOver(): ReturnType<typeof takenOver> {
    const cluster = this.#roll.hidden.some(({ reason }) => reason === 'replaced') ? this.#parts.cluster : undefined;
    return takenOver(this.#roll, cluster?.storedPeersHeardElsewhere() ?? new Map());
  }

  async #putListInForce(list: StoredList): Promise<void> {
    if (list !== this.#roll.list) await this.#putInForce(rollOf(this.#roll.file, list, this.#parts.own.cycles.breathe));
  }

  async #putInForce(roll: Roll): Promise<void> {
    const swap = await this.#parts.prepare(roll.config);
    this.#save(roll.list);
    this.#roll = roll;
    this.#tally = tallyOf(roll);
    this.#problems = this.#findProblems();
    swap();
    this.#judging.committer.flush();
  }

  #save(list: StoredList): void {
    if (list !== this.#saved && !list.save(this.#judging.store))
      this.#parts.log.error("The added peers' tokens cannot be stored. Check the state directory's key file.");
    this.#saved = list;
  }

  #findProblems(): Problem[] {
    return [limitProblem(this.#tally), unwatchedProblem(this.#roll, this.#node)].filter(
      (problem) => problem !== undefined,
    );
  }

  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#turn.then(work);
    this.#turn = result.catch(() => undefined);
    return result;
  }
}
