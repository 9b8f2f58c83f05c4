import { HOUR, SECOND } from '../common/duration.js';
import { messageOf } from '../common/errors.js';
import type { Webhook } from '../config/model.js';
import type { Monitor } from '../monitor/monitor.js';
import type { Transition } from '../monitor/transition.js';
import type { Delivery } from '../notify/queue.js';
import type { Core, Sharing } from '../pipeline/core.js';
import type { OutboxRow } from '../store/store.js';
import type { Cancel } from '../system/clock.js';
import type { Ledger, NodeRow, Session } from './ledger.js';
import { FORGET_AFTER, NODE_TIMEOUT, Others } from './others.js';
import { takesFromEveryNode } from './receipts.js';
import { Replica } from './replica.js';
import { Directory, encodeSightings } from './report.js';
import { DELIVERY_HORIZON, LEDGER } from './turns.js';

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
  readonly others: Others;
  directory: Directory;
  readonly #core: Core;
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
    core: Core,
    ledger: Ledger,
    readonly node: string,
  ) {
    this.#core = core;
    this.#ledger = ledger;
    this.#instance = core.parts.newId();
    this.directory = new Directory(core);
    this.others = new Others(core, this.directory);
    this.#replica = new Replica(core, node);
    this.#syncedAt = core.clock.now();
    core.silences.onOrder = (silence) => {
      this.#replica.ordered(silence);
      this.#syncWithin(SYNC_SOON);
    };
  }

  get isConnected(): boolean {
    return this.#hasEverSynced && !this.#isAlone;
  }

  start(): void {
    this.#syncedAt = this.#core.clock.now();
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
    return this.others.heardAt(index);
  }

  objects(index: number): boolean {
    if (this.#hasEverSynced) return this.others.objects(index);
    // Without any word from the others, what this node has never heard itself is theirs to judge.
    const { monitors, sightings } = this.#core.fleet;
    return !this.#isAlone || (sightings.at[index] === -Infinity && monitors[index]?.since !== undefined);
  }

  restore({ receiver, transition }: OutboxRow): boolean {
    if (receiver === LEDGER) this.#replica.turns.propose(transition);
    // It may have gone out just before the last run ended.
    else if (this.#replica.hasBeenAlone) this.#replica.repeats.spoke(receiver, transition.monitor);
    return receiver === LEDGER;
  }

  recorded(transition: Transition): void {
    this.#core.store.setDelivery(transition.seq, LEDGER);
    this.#replica.turns.propose(transition);
    this.#syncWithin(SYNC_SOON);
  }

  mayDeliver(webhook: Webhook, { monitor, seq, turn }: Delivery): boolean {
    if (turn === 0) return true;
    const isProposed = this.#replica.turns.isProposed(monitor, seq);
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
    this.directory = new Directory(this.#core);
    this.others.use(this.directory);
  }

  cycled(): void {
    this.others.review(this.#core.clock.now(), this.isConnected);
    this.#syncWithin(0);
  }

  #holds({ key }: Webhook): boolean {
    return this.#core.clock.now() < (this.#leases.get(key) ?? 0);
  }

  #syncWithin(delay: number): void {
    const { clock } = this.#core;
    if (this.#isStopped || (this.#next && this.#next.due <= clock.now() + delay) || (this.#next && this.#isAlone))
      return;
    this.#next?.cancel();
    const cancel = clock.after(delay, () => {
      this.#next = undefined;
      this.#syncing ??= this.#sync().then((isSynced) => {
        this.#syncing = undefined;
        this.#syncWithin(isSynced && (this.#isBehind || this.#replica.hasNews) ? SYNC_SOON : SYNC_EVERY);
      });
    });
    this.#next = { due: clock.now() + delay, cancel };
  }

  async #sync(): Promise<boolean> {
    const { clock, journal, parts } = this.#core;
    let isSynced = false;
    try {
      (await this.#ledger.transact((session) => this.#exchange(session)))();
      isSynced = true;
    } catch (error) {
      const isLost = clock.now() - this.#syncedAt > ALONE_AFTER;
      this.#sent = undefined;
      if (isLost && !this.#isAlone)
        parts.log.error(
          `The cluster's database cannot be used (${messageOf(error)}). This node carries on alone, so an alert may come twice.`,
        );
      this.#isAlone ||= isLost;
      this.#replica.hasBeenAlone ||= isLost;
      this.#replica.save();
    }
    this.others.review(clock.now(), this.isConnected);
    if (isSynced && !this.#isBehind && !this.#isStopped) this.#reportNodes();
    journal.flush();
    return isSynced;
  }

  /** Returns what to do once it has committed. */
  async #exchange(session: Session): Promise<() => void> {
    const { clock, outbox, config, parts } = this.#core;
    const began = clock.now();
    const offset = began - session.now;
    await this.#swapSightings(session, began, offset);
    this.#isBehind = !(await this.#replica.pull(session, () => this.directory, offset));
    const confirm = this.#isBehind ? undefined : await this.#replica.push(session, offset);
    // A node that cannot reach a receiver lets another try.
    const wanted = [...outbox.couriers]
      .filter(([, courier]) => !this.#isBehind && !this.#isStopped && courier.isReady)
      .map(([key]) => key);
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
      if (!this.#hasEverSynced || this.#isAlone) parts.log.info(`Connected to the cluster as ${this.node}.`);
      if (!this.#hasEverSynced || began - this.#syncedAt > 3 * SYNC_EVERY) this.#connectedSince = began;
      this.#syncedAt = began;
      this.#hasEverSynced = true;
      this.#isAlone = false;
    };
  }

  async #swapSightings(session: Session, now: number, offset: number): Promise<void> {
    const { cycles, fleet, isListening, parts } = this.#core;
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
      sightings: isFresh ? encodeSightings(this.#core, now) : null,
    };
    const rows = await session.exchange(report, this.others.held);
    const isOwn = (row: NodeRow): boolean => row.node === node;
    if (this.#sent && rows.some((row) => isOwn(row) && row.instance !== this.#instance) && !this.#warnedOfSameName) {
      this.#warnedOfSameName = true;
      parts.log.error(
        `Another node is also named ${node}, so neither sees the other's sightings. Give each its own Cluster.Node.`,
      );
    }
    this.#sent = rows.some(isOwn) || isNewRoster ? { directory, cycles } : undefined;
    this.others.update(
      rows.filter((row) => !isOwn(row)),
      offset,
      directory,
    );
  }

  #reportNodes(): void {
    const { clock, fleet, watch } = this.#core;
    const now = clock.now();
    const monitorOf = (node: string): Monitor => fleet.ownMonitor('node', node);
    watch.report(monitorOf(this.node), true, '', now);
    for (const { node, seenAt } of this.others.list) {
      const isPresent = this.#syncedAt - seenAt < NODE_TIMEOUT;
      // After an outage of the database, every node's row is old until that node has had time to return.
      const isSure = isPresent
        ? seenAt > (monitorOf(node).since ?? -Infinity)
        : now - this.#connectedSince > NODE_TIMEOUT;
      if (isSure) watch.report(monitorOf(node), isPresent, 'what only it was hearing cannot be judged', now);
    }
  }
}
