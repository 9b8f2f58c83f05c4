import { HOUR, SECOND } from '../common/duration.js';
import { messageOf } from '../common/errors.js';
import type { Webhook } from '../config/model.js';
import type { Monitor, OwnName } from '../monitor/monitor.js';
import type { Silence } from '../monitor/silences.js';
import type { Transition } from '../monitor/transition.js';
import type { Delivery } from '../notify/backlog.js';
import type { Parts, Sharing } from '../pipeline/parts.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import type { OutboxRow } from '../store/rows.js';
import type { Cancel } from '../system/clock.js';
import type { Ledger, NodeRow, Session } from './ledger.js';
import { FORGET_AFTER, NODE_TIMEOUT, Nodes, type OtherNode } from './nodes.js';
import { Overview } from './overview.js';
import { takesFromEveryNode } from './receipts.js';
import { Replica } from './replica.js';
import { Directory, encodeSightings } from './report.js';
import { DELIVERY_HORIZON, LEDGER } from './transitions.js';

const SYNC_EVERY = SECOND;
const SYNC_SOON = 20;
const ALONE_AFTER = 6 * SECOND;
const LEASE = 10 * SECOND;
/** A node stops starting requests this long before its lease ends. */
const LEASE_MARGIN = 4 * SECOND;
/** Up to this many monitors, sightings go with every exchange rather than once a cycle. */
const SMALL_FLEET = 20_000;

/** Makes this node one of several. Everything goes through one short transaction, about once a second. */
export class Cluster implements Sharing {
  readonly nodes: Nodes;
  readonly overview: Overview;
  directory: Directory;
  readonly #pipeline: Pipeline;
  readonly #log: Parts['log'];
  readonly #ledger: Ledger;
  readonly #replica: Replica;
  readonly #instance: string;
  #leases = new Map<string, number>();
  #syncedAt: number;
  #connectedSince = Infinity;
  #hasEverSynced = false;
  #isBehind = false;
  #isAlone = false;
  #sent: { directory: Directory; cycles: number } | undefined;
  #prunedAt = -Infinity;
  #warnedOfSameName = false;
  #next: { readonly due: number; readonly cancel: Cancel } | undefined;
  #syncing: Promise<void> | undefined;
  #isStopped = false;

  constructor(
    pipeline: Pipeline,
    { log, newId }: Pick<Parts, 'log' | 'newId'>,
    ledger: Ledger,
    readonly node: string,
  ) {
    this.#pipeline = pipeline;
    this.#log = log;
    this.#ledger = ledger;
    this.#instance = newId();
    this.directory = this.#newDirectory();
    this.nodes = new Nodes(pipeline.cycles.listening, this.directory);
    this.overview = new Overview(pipeline, this);
    this.#replica = new Replica(pipeline, log, node);
    this.#syncedAt = pipeline.timeline.now();
  }

  get hasOneConfig(): boolean {
    const isAlike = ({ isWitness, configDigest }: OtherNode): boolean =>
      !isWitness || configDigest === this.directory.configDigest;
    return this.isConnected && this.nodes.list.every(isAlike);
  }

  get isConnected(): boolean {
    return this.#hasEverSynced && !this.#isAlone;
  }

  start(): void {
    this.#syncedAt = this.#pipeline.timeline.now();
    this.#syncWithin(0);
  }

  /** Hands over its last receipts and its leases. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    this.#next?.cancel();
    await this.#syncing;
    await this.#sync();
    this.#ledger.close();
  }

  heardAt(index: number): number {
    return this.nodes.heardAt(index);
  }

  isDisputed(index: number): boolean {
    const monitor = this.#pipeline.fleet.monitors[index];
    const heardAt = this.#pipeline.registry.sightings.at[index] ?? -Infinity;
    if (this.#hasEverSynced) return monitor !== undefined && this.nodes.objects(monitor, heardAt);
    // Without any word from the others, what this node has never heard itself is theirs to judge.
    return !this.#isAlone || (heardAt === -Infinity && monitor?.since !== undefined);
  }

  restore({ seq, receiver, monitor }: OutboxRow): boolean {
    const transition = receiver === LEDGER ? this.#pipeline.store.transition(seq) : undefined;
    if (transition) this.#replica.transitions.propose(transition);
    // It may have gone out just before the last run ended.
    else if (this.#replica.hasBeenAlone) this.#replica.repeats.spoke(receiver, monitor);
    return transition !== undefined;
  }

  recorded(transition: Transition): void {
    const { seq, monitor, snapshot } = transition;
    this.#pipeline.store.setDelivery({ seq, receiver: LEDGER, monitor, turn: snapshot.turn });
    this.#replica.transitions.propose(transition);
    this.#syncWithin(SYNC_SOON);
  }

  ordered(silence: Silence): void {
    this.#replica.ordered(silence);
    this.#syncWithin(SYNC_SOON);
  }

  mayDeliver(webhook: Webhook, { monitor, seq, turn }: Delivery): boolean {
    if (turn === 0) return true;
    const isProposed = this.#replica.transitions.isProposed(monitor, seq);
    if (this.#isAlone) this.#replica.repeats.spoke(webhook.key, monitor);
    // Half-way through the ledger, an event's receipt may be yet to come.
    if (this.#isAlone) return isProposed || !this.#isBehind;
    return !isProposed && !this.#isBehind && (takesFromEveryNode(webhook) || this.#holds(webhook));
  }

  answered(webhook: Webhook, accepted: readonly Delivery[]): void {
    this.#replica.receipts.delivered(webhook, accepted);
    for (const { monitor, turn } of accepted) {
      if (turn > 0 && !this.#holds(webhook) && !takesFromEveryNode(webhook))
        this.#replica.repeats.spoke(webhook.key, monitor);
    }
    this.#replica.saveIfSmall();
    this.#syncWithin(SYNC_SOON);
  }

  reconfigured(): void {
    this.directory = this.#newDirectory();
    this.nodes.use(this.directory);
  }

  cycled(): void {
    this.nodes.review(this.#pipeline.timeline.now(), this.isConnected);
    this.#syncWithin(0);
  }

  #newDirectory(): Directory {
    const { fleet, registry, cycles } = this.#pipeline;
    return new Directory(fleet.monitors, (node) => registry.ownMonitor('node', node), cycles.breathe);
  }

  #holds({ key }: Webhook): boolean {
    return this.#pipeline.timeline.now() < (this.#leases.get(key) ?? 0);
  }

  #syncWithin(delay: number): void {
    const { timeline } = this.#pipeline;
    if (this.#isStopped || (this.#next && this.#next.due <= timeline.now() + delay) || (this.#next && this.#isAlone))
      return;
    this.#next?.cancel();
    const cancel = timeline.after(delay, () => {
      this.#next = undefined;
      this.#syncing ??= this.#sync().then((isSynced) => {
        this.#syncing = undefined;
        this.#syncWithin(isSynced && (this.#isBehind || this.#replica.hasNews) ? SYNC_SOON : SYNC_EVERY);
      });
    });
    this.#next = { due: timeline.now() + delay, cancel };
  }

  async #sync(): Promise<boolean> {
    const { timeline, committer } = this.#pipeline;
    let isSynced = false;
    try {
      (await this.#ledger.transact((session) => this.#exchange(session)))();
      isSynced = true;
    } catch (error) {
      const isLost = timeline.now() - this.#syncedAt > ALONE_AFTER;
      this.#sent = undefined;
      if (isLost && !this.#isAlone)
        this.#log.error(
          `The cluster's database cannot be used (${messageOf(error)}). This node carries on alone, so an alert may come twice.`,
        );
      this.#isAlone ||= isLost;
      this.#replica.hasBeenAlone ||= isLost;
      this.#replica.save();
    }
    this.nodes.review(timeline.now(), this.isConnected);
    if (isSynced && !this.#isBehind && !this.#isStopped) this.#reportNodes();
    committer.flush();
    return isSynced;
  }

  /** Returns what to do once it has committed. */
  async #exchange(session: Session): Promise<() => void> {
    const { timeline, outbox, config } = this.#pipeline;
    const began = timeline.now();
    const offset = began - session.now;
    await this.#swapSightings(session, began, offset);
    this.#isBehind = !(await this.#replica.pull(session, () => this.directory, offset));
    const confirm = this.#isBehind ? undefined : await this.#replica.push(session, offset);
    // A node that cannot reach a receiver lets another try.
    const wanted = [...outbox.receivers.all]
      .filter((sender) => !this.#isBehind && !this.#isStopped && sender.isReady)
      .map(({ webhook }) => webhook.key);
    this.#leases = new Map([...this.#leases].filter(([key]) => wanted.includes(key)));
    const granted = await session.lease(this.node, wanted, LEASE);
    if (began - this.#prunedAt > HOUR) {
      this.#prunedAt = began;
      await session.prune(
        session.now - Math.max(config.historyRetention, 2 * DELIVERY_HORIZON),
        session.now - FORGET_AFTER,
      );
    }
    return () => {
      confirm?.();
      this.#leases = new Map(granted.map((key) => [key, began + LEASE - LEASE_MARGIN]));
      if (!this.#hasEverSynced || this.#isAlone) this.#log.info(`Connected to the cluster as ${this.node}.`);
      if (!this.#hasEverSynced || began - this.#syncedAt > 3 * SYNC_EVERY) this.#connectedSince = began;
      this.#syncedAt = began;
      this.#hasEverSynced = true;
      this.#isAlone = false;
    };
  }

  async #swapSightings(session: Session, now: number, offset: number): Promise<void> {
    const { fleet, registry } = this.#pipeline;
    const {
      isListening,
      figures: { count: cycles },
    } = this.#pipeline.cycles;
    const { directory, node } = this;
    const isNewRoster = this.#sent?.directory !== directory;
    const isFresh = isNewRoster || this.#sent?.cycles !== cycles || fleet.monitors.length <= SMALL_FLEET;
    const { configDigest, rosterDigest } = directory;
    const roster = isNewRoster ? directory.roster : null;
    const report = {
      node,
      instance: this.#instance,
      isBlind: !isListening && !this.#isStopped,
      configDigest,
      rosterDigest,
      roster,
      sightings: isFresh ? encodeSightings(fleet.monitors, registry.sightings.at, now) : null,
    };
    const rows = await session.exchange(report, this.nodes.held);
    const isOwn = (row: NodeRow): boolean => row.node === node;
    if (this.#sent && rows.some((row) => isOwn(row) && row.instance !== this.#instance) && !this.#warnedOfSameName) {
      this.#warnedOfSameName = true;
      this.#log.error(
        `Another node is also named ${node}, so neither sees the other's sightings. Give each its own Cluster.Node.`,
      );
    }
    this.#sent = rows.some(isOwn) || isNewRoster ? { directory, cycles } : undefined;
    this.nodes.update(
      rows.filter((row) => !isOwn(row)),
      offset,
      directory,
    );
  }

  #reportNodes(): void {
    const { timeline, registry } = this.#pipeline;
    const now = timeline.now();
    const monitorOf = (node: string): Monitor => registry.ownMonitor('node', node);
    const nameOf = (name: string): OwnName => ({ kind: 'node', name, nameSuffix: '' });
    this.#pipeline.report(nameOf(this.node), true, '');
    for (const { node, seenAt } of this.nodes.list) {
      const isPresent = this.#syncedAt - seenAt < NODE_TIMEOUT;
      // After an outage of the database, every node's row is old until that node has had time to return.
      const isSure = isPresent
        ? seenAt > (monitorOf(node).since ?? -Infinity)
        : now - this.#connectedSince > NODE_TIMEOUT;
      if (isSure) this.#pipeline.report(nameOf(node), isPresent, 'what only it was hearing cannot be judged');
    }
  }
}
