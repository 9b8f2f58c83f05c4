import { randomBytes } from 'node:crypto';
import { formatAddress } from '../../common/address.js';
import { formatDuration, MINUTE, SECOND } from '../../common/duration.js';
import { messageOf, UsageError } from '../../common/errors.js';
import type { Problem } from '../../common/problem.js';
import { count, quote, someOf } from '../../common/text.js';
import type { Config, PeerSpec, StoredPeer } from '../../config/model.js';
import type { PeerOrder } from '../../config/peer-order.js';
import { tokenDigest } from '../../config/peers.js';
import { isDiscovered, labelOf, type Completed, type Hidden } from '../../config/stored-peers.js';
import type { Newcomer, Newcomers } from '../../heartbeat/newcomers.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import type { Log } from '../../system/log.js';
import { admitted, forgotten, limitProblem, tallyOf, type Tally } from './discovery.js';
import { removalOf, type Change, type StoredList } from './stored-list.js';

const MOST_ADDED = 100_000;
/** Discovery takes at most a tenth of the time, however large the fleet. */
const REST = 9;
const LOOK_FOR_THE_DEAD_EVERY = SECOND;

type OthersFile = Pick<Config, 'monitors' | 'storedPeers'>;

export interface KeeperParts {
  readonly own: Pipeline;
  readonly log: Log;
  /** The pipeline that judges, whose store has the list. In a cluster, the shared one. */
  judging(): Pipeline;
  /** Undefined while a node cannot tell what the others have. */
  othersFiles(): readonly OthersFile[] | undefined;
  newcomers(): Newcomers | undefined;
  /** Does all that can fail, and returns what puts the configuration in force. */
  prepare(config: Config): Promise<() => void>;
}

/** A file, and the stored peers that go with it. */
export interface Roll extends Completed {
  readonly file: Config;
  readonly list: StoredList;
}

/** Keeps the configuration in force equal to the file and the stored peers, through one change of either at a time. */
export class Keeper {
  readonly #parts: KeeperParts;
  readonly #merged = new WeakSet<OthersFile>();
  #roll: Roll;
  #tally: Tally;
  #turn: Promise<unknown> = Promise.resolve();
  #isReviewing = false;
  #restsUntil = -Infinity;
  #lookedAt = -Infinity;

  constructor(roll: Roll, parts: KeeperParts) {
    this.#parts = parts;
    this.#roll = roll;
    this.#tally = tallyOf(roll.file, roll.list, roll.hidden);
  }

  get roll(): Roll {
    return this.#roll;
  }

  /** Resolves when the change under way is done. Nothing changes by itself afterwards. */
  async stop(): Promise<void> {
    this.#restsUntil = Infinity;
    await this.#turn;
  }

  /** `read` returns the new file, or throws. */
  reload(read: () => Config): Promise<void> {
    return this.#inTurn(() => this.#put(this.#rollOf(read(), this.#roll.list)));
  }

  /** Returns its token, if it has one. */
  add(order: PeerOrder): Promise<string | undefined> {
    return this.#inTurn(async () => {
      const { name, networks, tags, timeout } = order;
      const { file, list } = this.#roll;
      const token = order.token === true ? randomBytes(16).toString('hex') : order.token;
      const digest = token && tokenDigest(token);
      this.#checkOrder(order, digest);
      const peer = { key: `added:${name}`, name, networks, tokenDigest: digest, tags, timeout };
      // A discovered peer that gets a name goes on under it.
      const adopted = list.present.filter((it) => isDiscovered(it) && !token && networks.includes(String(it.networks)));
      const changed = list.with([peer, ...adopted.map(removalOf)], token && digest ? { [digest]: token } : {});
      const roll = this.#rollOf(file, changed);
      const by = roll.hidden.find((it) => it.peer.key === peer.key)?.by;
      if (by !== undefined)
        throw new UsageError(`${quote(by)} gets those pings already. Change or remove that peer, or use a token.`);
      await this.#put(roll);
      this.#parts.log.info({ name }, `Added ${name}.`);
      return token;
    });
  }

  /** Says whether it was a discovered one. */
  remove(spec: Pick<PeerSpec, 'name' | 'storedAs'>): Promise<boolean> {
    return this.#inTurn(async () => {
      const { file, list } = this.#roll;
      const peer = list.present.find((it) => labelOf(it) === spec.storedAs);
      if (!peer) throw new UsageError(`${quote(spec.name)} is in a configuration file. Take it out there, and reload.`);
      await this.#put(this.#rollOf(file, list.with([removalOf(peer)])));
      this.#parts.log.info({ name: spec.name }, `Removed ${spec.name}.`);
      return isDiscovered(peer);
    });
  }

  /** Whether it is in force or not. Of several with that name, a stored one. */
  find(name: string): Pick<PeerSpec, 'name' | 'storedAs'> | undefined {
    const { config, list } = this.#roll;
    const added = list.present.find((peer) => peer.name === name);
    return added ? { name, storedAs: labelOf(added) } : config.monitors.findLast((spec) => spec.name === name);
  }

  /** Call at each pulse. */
  review(): void {
    const { own, log } = this.#parts;
    const { file, list } = this.#roll;
    const isIdle = file.discoveries.length + list.peers.length + (this.#parts.othersFiles()?.length ?? 0) === 0;
    if (isIdle || this.#isReviewing || own.timeline.now() < this.#restsUntil) return;
    this.#isReviewing = true;
    this.#inTurn(() => this.#takeNews())
      .catch((error: unknown) => {
        log.error(`The stored peers could not be put in force. ${messageOf(error)}`);
        this.#restsUntil = Math.max(this.#restsUntil, own.timeline.now() + MINUTE);
      })
      .finally(() => (this.#isReviewing = false));
  }

  problems(): Problem[] {
    const hidden = this.#roll.hidden.filter(({ peer, isTakenOver }) => !isTakenOver && !isDiscovered(peer));
    return [limitProblem(this.#tally), hiddenProblem(hidden)].filter((problem) => problem !== undefined);
  }

  #checkOrder({ name, timeout }: PeerOrder, digest: string | undefined): void {
    const { config, list } = this.#roll;
    const present = list.present;
    const isNamed = (it: { name?: string | undefined }): boolean => it.name === name;
    if (config.monitors.some(isNamed) || this.#parts.judging().config.monitors.some(isNamed))
      throw new UsageError(`A monitor is named ${quote(name)} already. Choose another name, or remove that one.`);
    if (digest && present.some((it) => it.tokenDigest === digest))
      throw new UsageError('Another peer has that token. Ask for a new one.');
    if (timeout !== undefined && timeout <= config.cycle)
      throw new UsageError(`The timeout must be longer than MonitorCycle, ${formatDuration(config.cycle)}.`);
    if (present.filter((it) => !isDiscovered(it)).length >= MOST_ADDED)
      throw new UsageError(`${MOST_ADDED} peers have been added. Move them to a file with "lastseen export".`);
  }

  /** From the other nodes, from the pings of newcomers, and from the passing of time. */
  async #takeNews(): Promise<void> {
    const { own, log } = this.#parts;
    const [{ file, list: before }, startedAt] = [this.#roll, own.timeline.now()];
    const others = this.#parts.othersFiles();
    const unread = others?.filter((it) => it.storedPeers && !this.#merged.has(it)) ?? [];
    const known = unread.length > 0 ? before.merged(unread.map(({ storedPeers = [] }) => storedPeers)) : before;
    const pending = this.#parts.newcomers();
    const newcomers = pending?.hasReady ? pending.takeReady() : [];
    const tally = known === before ? this.#tally : tallyOf(file, known, this.#roll.hidden);
    const found = newcomers.length > 0 ? admitted(newcomers, file, known, tally) : [];
    const list = known.with([...found, ...(others ? this.#removalsDue(known, others) : [])]);
    if (list !== before) await this.#put(this.#rollOf(file, list), newcomers);
    for (const it of unread) this.#merged.add(it);
    if (found.length > 0)
      log.info(`Discovered ${count(found.length, 'peer')}: ${someOf(found.flatMap(({ networks }) => networks))}.`);
    const now = own.timeline.now();
    this.#restsUntil = Math.max(this.#restsUntil, now + REST * (now - startedAt));
  }

  #removalsDue(list: StoredList, others: readonly OthersFile[]): Change[] {
    const { fleet, evidence, timeline } = this.#parts.judging();
    const now = this.#parts.own.timeline.now();
    if (now - this.#lookedAt < LOOK_FOR_THE_DEAD_EVERY) return [];
    this.#lookedAt = now;
    const dead = forgotten(this.#roll.file, list, fleet, (index) => evidence.heardAt(index), timeline.now());
    const takenOver = this.#roll.hidden.filter(({ isTakenOver }) => isTakenOver).map(({ peer }) => peer);
    if (takenOver.length === 0) return dead;
    // A node whose file has yet to take a peer over still needs it.
    const needed = new Set(others.flatMap(({ monitors }) => monitors.map((it) => 'storedAs' in it && it.storedAs)));
    const isDone = (peer: StoredPeer): boolean => !needed.has(labelOf(peer));
    return [...dead, ...takenOver.filter(isDone).map(removalOf)];
  }

  #rollOf(file: Config, list: StoredList): Roll {
    return { file, list, ...list.complete(file, this.#parts.own.cycles.breathe) };
  }

  async #put(roll: Roll, newcomers: readonly Newcomer[] = []): Promise<void> {
    const { own } = this.#parts;
    const putInForce = await this.#parts.prepare(roll.config);
    const { store, committer } = this.#parts.judging();
    if (roll.list !== this.#roll.list && !roll.list.save(store))
      this.#parts.log.error("The added peers' tokens cannot be stored. Check the state directory's key file.");
    this.#roll = roll;
    this.#tally = tallyOf(roll.file, roll.list, roll.hidden);
    putInForce();
    noteHeard(newcomers, own, roll.file.monitors.length);
    committer.flush();
  }

  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#turn.then(work);
    this.#turn = result.catch(() => undefined);
    return result;
  }
}

/** The pings by which they were discovered count, or one that has died since would never have been Up. */
function noteHeard(newcomers: readonly Newcomer[], { config, registry }: Pipeline, firstStored: number): void {
  const byAddress = new Map(newcomers.map((it) => [formatAddress(it.address), it]));
  for (let index = firstStored; byAddress.size > 0 && index < config.monitors.length; index++) {
    const { address, at = -Infinity } = byAddress.get(config.monitors[index]?.address.split(' ')[0] ?? '') ?? {};
    if (address && at > (registry.sightings.at[index] ?? 0))
      registry.sightings.note(index, at, address.family, address);
  }
}

function hiddenProblem(hidden: readonly Hidden[]): Problem | undefined {
  if (hidden.length === 0) return undefined;
  const names = someOf(hidden.map(({ peer, by }) => `${peer.name} (by ${by})`));
  return {
    kind: 'hidden',
    cause: `${count(hidden.length, 'added peer is', 'added peers are')} not watched, since another gets the pings: ${names}.`,
    remedy: 'Narrow that one\'s Network, or move these into the file before it. "lastseen export" prints them.',
  };
}
