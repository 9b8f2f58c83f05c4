import { DAY, HOUR } from '../common/duration.js';
import type { Transition } from '../monitor/transition.js';
import { fromSaved, toSaved, type SavedWebhook } from '../notify/receivers.js';
import {
  BEFORE_ALL,
  toTransition,
  TRANSITION,
  type IncidentRow,
  type OutboxRow,
  type TransitionRow,
} from '../store/rows.js';
import { Store } from '../store/store.js';
import { HISTORY, ROWS_PER_PAGE, type Lease, type Row } from './database/database.js';
import { ALIASES } from './files/aliases.js';
import { locked } from './files/keyring.js';
import { MISSED_EDITS } from './files/missed-edits.js';
import { NODE_PROBLEMS } from './problems/node-problems.js';
import { NODE_WAITS } from './sending/node-waits.js';
import { SENT_ALONE, TRIED } from './sending/tried.js';

/** How far the mirror is known to agree with the database. */
export type Bookmark = Pick<Lease, 'term' | 'version' | 'seq'>;

/** Changes that reach the database together, or not at all. */
export interface Batch {
  readonly rows: readonly Row[];
  readonly seq: number;
}

const MOST_TAKEN = 100;
/** A change of these gives the monitors new settings or new ids. */
export const LAYOUT = ['configuration', 'roster', 'removed', 'numbering'];
export const LATE_OUTAGES = 'late-outages';
const SHARED = [
  ...LAYOUT,
  'taken',
  'retired',
  'rank-in-force',
  MISSED_EDITS,
  ALIASES,
  NODE_PROBLEMS,
  'shared-webhooks',
  'shared-silences',
  SENT_ALONE,
  TRIED.judging,
  NODE_WAITS,
  LATE_OUTAGES,
];
/** A node that has been away for longer must read everything again. */
export const REMOVALS_KEPT = HOUR;

/** The node's copy of the cluster's store. While it is the judge, every change to it is also noted for the database. */
export class Mirror extends Store {
  bookmark = this.getJson('bookmark') as Bookmark | undefined;
  /** Set while this node is the judge. */
  #judge: { now(): number; retention(): number } | undefined;
  readonly #open = new Map<string, Row>();
  #sealed: Batch[] = [];
  /** These wait for the next batch, and are no reason for one. */
  readonly #spans = new Map<string, Row>();
  // These two documents are asked for at every exchange.
  #taken = (this.getJson('taken') ?? []) as readonly string[];
  #hasBeenAlone = this.get('alone') !== undefined;

  constructor(...store: ConstructorParameters<typeof Store>) {
    super(...store);
    // The latest may have been an event's, which left no row. One that was used again would pass for shared.
    this.continueFrom(Math.max(this.lastSeq, this.bookmark?.seq ?? 0));
  }

  /** Whether it holds anything that the database may not. */
  get isForked(): boolean {
    return this.lastSeq > (this.bookmark?.seq ?? 0) || this.#hasBeenAlone;
  }

  /** It changes with each account, so that an id which a node used alone is never used for anything else. */
  get generation(): string | undefined {
    return this.#taken.at(-1);
  }

  hasTaken(account: string): boolean {
    return this.#taken.includes(account);
  }

  noteTaken(account: string): void {
    this.putJson('taken', [...this.#taken, account].slice(-MOST_TAKEN));
  }

  get retired(): string[] {
    return (this.getJson('retired') ?? []) as string[];
  }

  /** The highest rank among the files that the configuration in force was made from. */
  get rankInForce(): number | undefined {
    return this.getJson('rank-in-force') as number | undefined;
  }

  noteRankInForce(rank: number): void {
    if (rank !== this.rankInForce) this.putJson('rank-in-force', rank);
  }

  get hasUnshared(): boolean {
    return this.#open.size + this.#sealed.length > 0;
  }

  /** What it could deliver to as a single receiver. */
  get earlierWebhooks(): SavedWebhook[] {
    return (super.getSealed('webhooks') as SavedWebhook[] | undefined) ?? [];
  }

  get firstSeq(): number {
    const [[saved] = []] = this.rows<[number | null]>('SELECT min(seq) FROM transitions');
    return Math.min(0, saved ?? 0, this.unsaved.transitions[0]?.seq ?? 0);
  }

  /** When the monitor's history begins. */
  firstAt(monitor: number): number {
    const [[saved] = []] = this.rows<[number]>(
      'SELECT at FROM transitions WHERE monitor = ? ORDER BY seq LIMIT 1',
      monitor,
    );
    return Math.min(saved ?? Infinity, this.unsaved.transitions.find((it) => it.monitor === monitor)?.at ?? Infinity);
  }

  /** Oldest first. */
  *transitionsAfter(after: number): Generator<Transition> {
    const sql = `SELECT ${TRANSITION} AS row FROM transitions WHERE seq > ? AND seq <= ? ORDER BY seq LIMIT ${ROWS_PER_PAGE}`;
    const { transitions, rewoundTo = Number.MAX_SAFE_INTEGER } = this.unsaved;
    const pageAfter = (seq: number): TransitionRow[] => this.manyRows(sql, seq, rewoundTo);
    for (let rows = pageAfter(after), last; (last = rows.at(-1)); rows = pageAfter(last[0]))
      yield* rows.map(toTransition);
    yield* transitions.filter(({ seq }) => seq > after);
  }

  /** The same, for one monitor. */
  historyOf(monitor: number, after: number): Transition[] {
    const sql = `SELECT ${TRANSITION} AS row FROM transitions WHERE monitor = ? AND seq > ? AND seq <= ? ORDER BY seq`;
    const { transitions, rewoundTo = Number.MAX_SAFE_INTEGER } = this.unsaved;
    const saved = this.manyRows<TransitionRow>(sql, monitor, after, rewoundTo).map(toTransition);
    const all = [...saved, ...transitions.filter((it) => it.monitor === monitor && it.seq > after)];
    return [...new Map(all.map((it) => [it.seq, it])).values()];
  }

  beginSharing(now: () => number, retention: () => number, isFirstJudge: boolean): void {
    this.#judge = { now, retention };
    if (isFirstJudge) for (const name of SHARED) this.put(name, this.get(name) ?? Buffer.alloc(0));
  }

  endSharing(): void {
    this.#judge = undefined;
    this.#sealed = [];
    this.#open.clear();
  }

  /** Call between two steps of the pipeline, so that no batch has a transition without its deliveries. */
  sealIfLarge(): void {
    if (this.#open.size >= ROWS_PER_PAGE) this.#sealed.push(this.#seal());
  }

  nextBatch(): Batch {
    return this.#sealed.shift() ?? this.#seal();
  }

  agreeUpTo({ term, version, seq }: Bookmark): void {
    if (this.bookmark?.term === term && this.bookmark.version === version) return;
    this.putJson('bookmark', (this.bookmark = { term, version, seq }));
  }

  /** Gives up all that the rows of a full reading replace. Without `keepsHistory`, that is all of its history too. */
  clear(keepsHistory: boolean, isDatabaseEmpty: boolean): void {
    this.rewind(keepsHistory ? (this.bookmark?.seq ?? 0) : BEFORE_ALL);
    // The first node's monitors keep their ids.
    for (const name of ['alone', TRIED.alone, ...(isDatabaseEmpty ? [] : SHARED)]) this.put(name, Buffer.alloc(0));
  }

  /** Takes the judge's changes. Returns the new transitions, and the names of the changed documents. */
  apply(rows: readonly Row[], bookmark: Bookmark): { transitions: Transition[]; documents: string[] } {
    const [transitions, documents]: [Transition[], string[]] = [[], []];
    for (const [key, body] of rows) {
      const [kind, first = '', receiver = ''] = key.split(':');
      const value: unknown = kind === 'document' || !body ? null : JSON.parse(body);
      if (key.startsWith(HISTORY) && value) transitions.push(value as Transition);
      else if (kind === 'delivery' && value) this.setDelivery(value as OutboxRow);
      else if (kind === 'delivery') this.endDelivery(Number(first), receiver);
      else if (kind === 'incident') this.setIncident(Number(first), receiver, value as IncidentRow | null);
      else if (kind === 'span') this.extendSpan(Number(first), value as number);
      else if (kind === 'document') this.put(first, Buffer.from(body ?? ''));
      if (kind === 'document') documents.push(first);
    }
    for (const transition of transitions.sort((left, right) => left.seq - right.seq)) this.insert(transition);
    this.continueFrom(bookmark.seq);
    this.agreeUpTo(bookmark);
    return { transitions: transitions.filter(({ seq }) => seq > 0), documents };
  }

  override insert(transition: Transition): void {
    super.insert(transition);
    this.#note(HISTORY + transition.seq, transition);
  }

  override prune(transitions: readonly number[]): void {
    super.prune(transitions);
    for (const seq of transitions) this.#note(HISTORY + seq, null);
  }

  override setDelivery(row: OutboxRow): void {
    super.setDelivery(row);
    // A row is shared whole, and a refusal comes without its notice.
    const notice = this.#judge && row.refusal ? this.notice(row.seq, row.receiver) : row.notice;
    this.#note(`delivery:${row.seq}:${row.receiver}`, { ...row, notice });
  }

  override endDelivery(seq: number, receiver: string): void {
    super.endDelivery(seq, receiver);
    this.#note(`delivery:${seq}:${receiver}`, null);
  }

  override setIncident(monitor: number, receiver: string, row: IncidentRow | null): void {
    super.setIncident(monitor, receiver, row);
    this.#note(`incident:${monitor}:${receiver}`, row);
  }

  override extendSpan(since: number, until: number): void {
    super.extendSpan(since, until);
    const key = `span:${Math.round(since)}`;
    if (this.#judge) this.#spans.set(key, [key, String(until), until + this.#judge.retention() + DAY]);
  }

  override put(name: string, body: Buffer): void {
    super.put(name, body);
    if (name === 'taken') this.#taken = (this.getJson(name) ?? []) as string[];
    if (name === 'alone') this.#hasBeenAlone = body.length > 0;
    if (this.#judge && SHARED.includes(name)) this.#open.set(`document:${name}`, [`document:${name}`, body.toString()]);
  }

  /** The shared pipeline's webhooks are locked, and so need no seal. */
  override putSealed(name: string, value: unknown): boolean {
    if (name !== 'webhooks') return super.putSealed(name, value);
    if (JSON.stringify(value) !== this.get(`shared-${name}`)?.toString()) this.putJson(`shared-${name}`, value);
    return true;
  }

  override getSealed(name: string): unknown {
    if (name !== 'webhooks') return super.getSealed(name);
    const lock = (saved: SavedWebhook): SavedWebhook => toSaved(locked(fromSaved(saved)), saved.removedAt);
    return this.getJson(`shared-${name}`) ?? (this.bookmark ? [] : this.earlierWebhooks.map(lock));
  }

  #note(key: string, value: object | null): void {
    if (this.#judge)
      this.#open.set(key, value ? [key, JSON.stringify(value)] : [key, null, this.#judge.now() + REMOVALS_KEPT]);
  }

  #seal(): Batch {
    const rows = [...this.#open.values(), ...this.#spans.values()];
    this.#open.clear();
    this.#spans.clear();
    return { rows, seq: this.lastSeq };
  }
}
