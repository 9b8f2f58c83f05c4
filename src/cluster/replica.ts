import { MINUTE } from '../common/duration.js';
import { keyOf } from '../monitor/monitor.js';
import type { Silence } from '../monitor/silences.js';
import type { Transition } from '../monitor/transition.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import type { Log } from '../system/log.js';
import type { LedgerRecord, Session } from './ledger.js';
import { Receipts, type Receipt } from './receipts.js';
import { Repeats, type Spoken } from './repeats.js';
import type { Directory } from './report.js';
import { Transitions } from './transitions.js';

const PAGE = 1000;
/** More than this are kept in memory only. A crash then costs duplicates. */
const MOST_STORED_RECEIPTS = 2000;

type Local = Pick<Pipeline, 'timeline' | 'fleet' | 'judge' | 'store' | 'committer' | 'outbox' | 'cycles' | 'silences'>;

interface Bookmark {
  readonly epoch: string;
  readonly cursor: number;
  readonly receipts: readonly Receipt[];
  readonly spoken: readonly Spoken[];
  readonly isAlone: boolean;
  readonly silences: readonly Silence[];
}

/** Keeps this node's store and the ledger in step: it reads all that is new, and only then adds its own. */
export class Replica {
  readonly transitions: Transitions;
  readonly receipts: Receipts;
  readonly repeats: Repeats;
  /** Whether it has worked without the ledger since it was last in step, in this run or the last. */
  hasBeenAlone: boolean;
  readonly #local: Local;
  readonly #node: string;
  #epoch: string;
  #cursor: number;
  /** Ordered here, and not yet in the ledger. */
  #silences: readonly Silence[];
  #spanSharedAt = -Infinity;
  #saved = '';

  constructor(local: Local, log: Log, node: string) {
    const {
      epoch = '',
      cursor = 0,
      receipts = [],
      spoken = [],
      isAlone = false,
      silences = [],
    } = (local.store.getJson('cluster') ?? {}) as Partial<Bookmark>;
    this.#local = local;
    this.#node = node;
    this.#epoch = epoch;
    this.#cursor = cursor;
    this.#silences = silences;
    this.repeats = new Repeats(local, spoken);
    this.hasBeenAlone = isAlone;
    this.transitions = new Transitions(local, log);
    this.receipts = new Receipts(local.fleet, local.outbox.receivers, receipts);
  }

  get hasNews(): boolean {
    return this.transitions.hasProposals || this.receipts.size > 0 || this.#silences.length > 0;
  }

  ordered(silence: Silence): void {
    this.#silences = [...this.#silences.filter(({ id }) => id !== silence.id), silence];
    this.save();
  }

  /** After each answer, which for a large backlog would be too often. */
  saveIfSmall(): void {
    if (this.receipts.size < 100) this.save();
  }

  /** It commits together with whatever it describes. */
  save(): void {
    const [receipts, spoken] = [this.receipts.list(), this.repeats.list()];
    const lists =
      receipts.length + spoken.length > MOST_STORED_RECEIPTS ? { receipts: [], spoken: [] } : { receipts, spoken };
    const text = JSON.stringify({
      epoch: this.#epoch,
      cursor: this.#cursor,
      ...lists,
      isAlone: this.hasBeenAlone,
      silences: this.#silences,
    } satisfies Bookmark);
    if (text !== this.#saved) this.#local.store.put('cluster', Buffer.from((this.#saved = text)));
  }

  /** Takes the next page of the ledger, and says whether that was the last. `offset` takes its times to this node's. */
  async pull(session: Session, directory: () => Directory, offset: number): Promise<boolean> {
    const { store, silences } = this.#local;
    if (session.epoch !== this.#epoch) [this.#epoch, this.#cursor] = [session.epoch, 0];
    const rows = await session.read(this.#cursor, PAGE);
    const lost: Transition[] = [];
    for (const { record } of rows) {
      if (record.kind === 'silence' && !this.#silences.some(({ id }) => id === record.silence.id))
        silences.put({ ...record.silence, until: record.silence.until + offset });
      if (record.kind === 'span') store.extendSpan(record.since + offset, record.until + offset);
      const monitor = record.kind === 'turn' && directory().find(record.monitor);
      if (monitor) lost.push(...this.transitions.take(monitor, record, offset, true));
    }
    this.receipts.withdraw(lost);
    this.receipts.take(
      rows.map(({ record }) => record).filter((record) => record.kind === 'done'),
      directory(),
    );
    this.#cursor = rows.at(-1)?.seq ?? this.#cursor;
    this.save();
    return rows.length < PAGE;
  }

  /** Adds this node's news. Call the function that it returns once the transaction has committed. */
  async push(session: Session, offset: number): Promise<() => void> {
    const offers = await this.#withoutLosers(session, offset);
    const offered = new Map(offers.map(({ monitor, transitions }) => [monitor.id, transitions.at(-1)?.seq ?? 0]));
    // A receipt must not reach the ledger before its event.
    const receipts = this.receipts
      .list()
      .filter(({ monitor, seq }) => !this.transitions.isProposed(monitor, seq) || seq <= (offered.get(monitor) ?? 0));
    const silences = this.#silences;
    const records: LedgerRecord[] = [
      ...offers.flatMap(({ monitor, transitions }) =>
        transitions.map((transition) => this.transitions.toRecord(monitor, transition, offset)),
      ),
      ...(receipts.length > 0 ? [this.receipts.toRecord(receipts)] : []),
      ...silences.map((silence) => ({
        kind: 'silence' as const,
        id: `silence:${silence.id}`,
        silence: { ...silence, until: silence.until - offset },
      })),
      ...this.#span(offset),
    ];
    const cursor = records.length > 0 ? await session.append(records) : this.#cursor;
    return () => {
      for (const [monitor, seq] of offered) this.transitions.confirm(monitor, seq);
      this.receipts.shared(receipts);
      this.#silences = this.#silences.filter((silence) => !silences.includes(silence));
      this.#cursor = cursor;
      if (!this.transitions.hasProposals) this.repeats.enqueue();
      this.hasBeenAlone = false;
      this.save();
    };
  }

  /** A monitor that was added to this node later may have turns in a part of the ledger that it has read past. */
  async #withoutLosers(session: Session, offset: number): Promise<ReturnType<Transitions['offer']>> {
    const offers = this.transitions.offer(PAGE);
    if (offers.length === 0) return offers;
    const heads = new Map(
      (await session.heads(offers.map(({ monitor }) => keyOf(monitor.spec)))).map((head) => [head.monitor, head]),
    );
    const lost: Transition[] = [];
    const winners = offers.filter(({ monitor, transitions: [first] }) => {
      const head = heads.get(keyOf(monitor.spec));
      if (!head || head.memo.turn < (first?.snapshot.turn ?? 0)) return true;
      lost.push(...this.transitions.take(monitor, head, offset, false));
      return false;
    });
    this.receipts.withdraw(lost);
    return winners;
  }

  #span(offset: number): LedgerRecord[] {
    const { listening } = this.#local.cycles;
    const now = this.#local.timeline.now();
    if (now - this.#spanSharedAt < MINUTE / 2 || now - listening.unbrokenSince < 1000) return [];
    this.#spanSharedAt = now;
    return [
      {
        kind: 'span',
        id: `span:${this.#node}:${Math.round(listening.unbrokenSince)}`,
        since: listening.unbrokenSince - offset,
        until: now - offset,
      },
    ];
  }
}
