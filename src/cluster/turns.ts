import { DAY } from '../common/duration.js';
import { append } from '../common/lists.js';
import { noteChange } from '../monitor/announce.js';
import { keyOf, type Monitor } from '../monitor/monitor.js';
import type { Memo, Transition } from '../monitor/transition.js';
import type { Core } from '../pipeline/core.js';
import { recall } from '../pipeline/fleet.js';
import type { TurnRecord } from './ledger.js';

/** In the store's outbox, a turn waits for the ledger as it would for a receiver. */
export const LEDGER = 'cluster';
/** The ledger keeps its receipts at least this long. An older event is history, and is not delivered. */
export const DELIVERY_HORIZON = 7 * DAY;

function shifted(memo: Memo, offset: number): Memo {
  const { since, told } = memo;
  const incident = told.incident && { ...told.incident, since: told.incident.since + offset };
  return {
    ...memo,
    isCovered: undefined,
    since: since === undefined ? undefined : since + offset,
    told: { ...told, at: told.at + offset, incident },
  };
}

/** This node's turns that the ledger has yet to take, and the other nodes' turns that it takes over. */
export class Turns {
  /** By monitor id, oldest first. */
  readonly #proposals = new Map<number, Transition[]>();
  readonly #core: Core;

  constructor(core: Core) {
    this.#core = core;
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
    const { fleet, journal } = this.#core;
    const offers = [];
    let total = 0;
    for (const [id, proposals] of this.#proposals) {
      const monitor = fleet.byId(id);
      const transitions = proposals.filter(({ seq }) => seq <= journal.releasedSeq).slice(0, limit);
      if (!monitor) this.confirm(id, Infinity);
      else if (transitions.length > 0) offers.push({ monitor, transitions });
      if ((total += transitions.length) >= limit) break;
    }
    return offers;
  }

  /** `offset` takes the database's time to this node's. */
  toRecord({ spec }: Monitor, { at, memo, notice }: Transition, offset: number): TurnRecord {
    const { clock } = this.#core;
    return {
      kind: 'turn',
      id: memo.turnId,
      monitor: keyOf(spec),
      at: at - clock.wall() + clock.now() - offset,
      state: memo.settled,
      memo: shifted(memo, -offset),
      notice,
    };
  }

  /** The ledger has this monitor's proposals up to `lastSeq`, or wants none of them. Returns them. */
  confirm(monitor: number, lastSeq: number): Transition[] {
    const proposals = this.#proposals.get(monitor) ?? [];
    const confirmed = proposals.splice(0, proposals.findLastIndex(({ seq }) => seq <= lastSeq) + 1);
    if (proposals.length === 0) this.#proposals.delete(monitor);
    for (const { seq } of confirmed) this.#core.store.endDelivery(seq, LEDGER);
    return confirmed;
  }

  /** Follows the ledger. Returns this node's own turns that it contradicts, whose deliveries must be withdrawn. */
  take(monitor: Monitor, record: TurnRecord, offset: number, isNews: boolean): Transition[] {
    const [first] = this.#proposals.get(monitor.id) ?? [];
    if (first?.memo.turnId === record.id) {
      this.confirm(monitor.id, first.seq);
      return [];
    }
    if (!first && monitor.turnId === record.id) return [];
    const lost = this.confirm(monitor.id, Infinity);
    this.#adopt(monitor, record, offset, isNews);
    return lost;
  }

  #adopt(monitor: Monitor, { at, state, memo: shared, notice }: TurnRecord, offset: number, isNews: boolean): void {
    const { clock, store, outbox, parts } = this.#core;
    const now = clock.now();
    const memo = shifted(shared, offset);
    const hasSettled = memo.settled !== monitor.standing.settled;
    if (hasSettled) noteChange(monitor, at + offset);
    recall(monitor, memo);
    if (hasSettled && memo.settled === 'up') {
      // The sighting behind it may reach this node only with the next report.
      monitor.graceFrom = now;
      monitor.silence = 0;
    }
    const transition = store.append({
      monitor: monitor.id,
      at: Math.round(at + offset - now + clock.wall()),
      state,
      memo,
      notice,
    });
    if (notice && isNews && now - (at + offset) < DELIVERY_HORIZON) outbox.add(transition, notice.receivers);
    if (hasSettled && now - (at + offset) < 60_000)
      parts.log.info(
        { name: monitor.spec.name, state },
        `${monitor.spec.name} is ${state === 'up' ? 'Up' : 'Down'}, as another node found first.`,
      );
  }
}
