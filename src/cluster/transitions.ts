import { DAY } from '../common/duration.js';
import { append } from '../common/lists.js';
import { keyOf, type Monitor } from '../monitor/monitor.js';
import type { Snapshot, Transition } from '../monitor/transition.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import type { Log } from '../system/log.js';
import type { TurnRecord } from './ledger.js';

/** In the store's outbox, a turn waits for the ledger as it would for a receiver. */
export const LEDGER = 'cluster';
/** The ledger keeps its receipts at least this long. An older event is history, and is not delivered. */
export const DELIVERY_HORIZON = 7 * DAY;

type Local = Pick<Pipeline, 'timeline' | 'fleet' | 'judge' | 'store' | 'committer' | 'outbox'>;

function shifted(snapshot: Snapshot, offset: number): Snapshot {
  const { since, told } = snapshot;
  const incident = told.incident && { ...told.incident, since: told.incident.since + offset };
  return {
    ...snapshot,
    isCovered: undefined,
    changes: undefined,
    since: since === undefined ? undefined : since + offset,
    told: { ...told, at: told.at + offset, incident },
  };
}

/** This node's turns that the ledger has yet to take, and the other nodes' turns that it takes over. */
export class Transitions {
  /** By monitor id, oldest first. */
  readonly #proposals = new Map<number, Transition[]>();
  readonly #local: Local;
  readonly #log: Log;

  constructor(local: Local, log: Log) {
    this.#local = local;
    this.#log = log;
  }

  get hasProposals(): boolean {
    return this.#proposals.size > 0;
  }

  propose(transition: Transition): void {
    append(this.#proposals, transition.monitor, transition);
  }

  isProposed(monitor: number, seq: number): boolean {
    return seq >= (this.#proposals.get(monitor)?.[0]?.seq ?? Infinity);
  }

  /** The first proposal of each monitor and those that follow it, up to about `limit`, from those that are on disk. */
  offer(limit: number): { monitor: Monitor; transitions: Transition[] }[] {
    const { fleet, committer } = this.#local;
    const offers = [];
    let total = 0;
    for (const [id, proposals] of this.#proposals) {
      const monitor = fleet.byId(id);
      const transitions = proposals.filter(({ seq }) => seq <= committer.releasedSeq).slice(0, limit);
      if (!monitor) this.confirm(id, Infinity);
      else if (transitions.length > 0) offers.push({ monitor, transitions });
      if ((total += transitions.length) >= limit) break;
    }
    return offers;
  }

  /** `offset` takes the database's time to this node's. */
  toRecord({ spec }: Monitor, { at, snapshot, notice }: Transition, offset: number): TurnRecord {
    return {
      kind: 'turn',
      id: snapshot.turnId,
      monitor: keyOf(spec),
      at: at - offset,
      state: snapshot.settled,
      memo: shifted(snapshot, -offset),
      notice,
    };
  }

  /** The ledger has this monitor's proposals up to `lastSeq`, or wants none of them. Returns them. */
  confirm(monitor: number, lastSeq: number): Transition[] {
    const proposals = this.#proposals.get(monitor) ?? [];
    const confirmed = proposals.splice(0, proposals.findLastIndex(({ seq }) => seq <= lastSeq) + 1);
    if (proposals.length === 0) this.#proposals.delete(monitor);
    for (const { seq } of confirmed) this.#local.store.endDelivery(seq, LEDGER);
    return confirmed;
  }

  /** Follows the ledger. Returns this node's own turns that it contradicts, whose deliveries must be withdrawn. */
  take(monitor: Monitor, record: TurnRecord, offset: number, isNews: boolean): Transition[] {
    const [first] = this.#proposals.get(monitor.id) ?? [];
    if (first?.snapshot.turnId === record.id) {
      this.confirm(monitor.id, first.seq);
      return [];
    }
    if (!first && monitor.snapshot?.turnId === record.id) return [];
    const lost = this.confirm(monitor.id, Infinity);
    this.#adopt(monitor, record, offset, isNews);
    return lost;
  }

  #adopt(monitor: Monitor, record: TurnRecord, offset: number, isNews: boolean): void {
    const { timeline, store, outbox, judge } = this.#local;
    const { state, notice } = record;
    const [now, at, snapshot] = [timeline.now(), record.at + offset, shifted(record.memo, offset)];
    const hasSettled = snapshot.settled !== monitor.standing.settled;
    judge.adopt(monitor, snapshot, at, now);
    const transition = store.append({ monitor: monitor.id, at, state, snapshot, notice });
    if (isNews && now - at < DELIVERY_HORIZON) outbox.announce(transition, false);
    outbox.assumeTold(monitor);
    if (!hasSettled || now - at >= 60_000) return;
    const { name } = monitor.spec;
    this.#log.info({ name, state }, `${name} is ${state === 'up' ? 'Up' : 'Down'}, as another node found first.`);
  }
}
