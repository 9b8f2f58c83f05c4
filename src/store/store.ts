import { Failure, messageOf } from '../common/errors.js';
import { chunks, holdBreath, type Breathe } from '../common/lists.js';
import type { Notice, Snapshot, Transition } from '../monitor/transition.js';
import { Changes, ROWS_PER_CALL } from './changes.js';
import { readNumber, type Database, type Parameter } from './database.js';
import { NO_DISK, type Disk } from './disk.js';
import { readDocument } from './documents.js';
import { FORMAT_VERSION, formatOf, inTransaction, migrate } from './migrations.js';
import {
  toTransition,
  TRANSITION,
  type IncidentRow,
  type OutboxRow,
  type Refusal,
  type TransitionRow,
} from './rows.js';
import { seal, unseal } from './seal.js';

const LARGEST_BACKLOG = 2_500_000;

const OUTBOX_NOTICE = 'coalesce(notice, (SELECT notice FROM transitions WHERE transitions.seq = outbox.seq))';

/**
 * Changes gather in memory until `commit` writes them all in one transaction. If that fails they stay, and go with the
 * next one: that is all it takes to ride out a full disk.
 */
export class Store {
  readonly #database: Database;
  #failure: string | undefined;
  #isReadable = false;
  #isPrepared = false;
  #isPrecious = false;
  #lastSeq = 0;
  #changes = new Changes();
  #shedAt = LARGEST_BACKLOG;

  constructor(
    database: Database,
    readonly disk: Disk = NO_DISK,
  ) {
    this.#database = database;
    try {
      this.#prepare();
    } catch (error) {
      // The first commit tries again, and reports it. But running without an older store would repeat its alerts.
      const format = formatOf(database);
      this.#isReadable = format === FORMAT_VERSION;
      if (format > 0 && !this.#isReadable) {
        throw new Failure(
          `The store cannot be brought up to date (${messageOf(error)}). Free some disk space. The file is unchanged.`,
        );
      }
    }
    const sql = 'SELECT max(seq) FROM (SELECT max(seq) AS seq FROM transitions UNION SELECT max(seq) FROM outbox)';
    if (this.#isReadable) this.#lastSeq = readNumber(database, sql);
  }

  /** Why the last commit failed. */
  get failure(): string | undefined {
    return this.#failure;
  }

  get lastSeq(): number {
    return this.#lastSeq;
  }

  /** What a full disk has yet to take. */
  get unsaved(): Readonly<Pick<Changes, 'transitions' | 'spans' | 'rewoundTo'>> {
    return this.#changes;
  }

  get hasChanges(): boolean {
    return !this.#changes.isEmpty;
  }

  /** For an event that is no transition's. Like a transition, it is on disk before it is sent. */
  newSeq(): number {
    this.#isPrecious = true;
    return ++this.#lastSeq;
  }

  append({ monitor, at, state, snapshot, notice }: Omit<Transition, 'seq'>): Transition {
    if (this.#changes.transitions.length >= this.#shedAt) {
      this.#changes.shedHistory();
      this.#shedAt = this.#changes.transitions.length + LARGEST_BACKLOG;
    }
    const transition = { seq: this.newSeq(), monitor, at, state, snapshot, notice };
    this.insert(transition);
    return transition;
  }

  /** Takes a transition that has its `seq` already. One below zero is history from before the first, and a known one is replaced. */
  insert(transition: Transition): void {
    const { transitions } = this.#changes;
    const position = transitions.findLastIndex(({ seq }) => seq < transition.seq) + 1;
    transitions.splice(position, Number(transitions[position]?.seq === transition.seq), transition);
  }

  /** Forgets the transitions after that one, the outbox and the incidents, so that a cluster's can take their place. */
  protected rewind(seq: number): void {
    const old = this.#changes;
    this.#changes = new Changes();
    this.#changes.rewoundTo = Math.min(seq, old.rewoundTo ?? seq);
    this.#changes.transitions = old.transitions.filter((transition) => transition.seq <= seq);
    for (const [name, body] of old.documents) this.put(name, body);
  }

  protected continueFrom(seq: number): void {
    this.#lastSeq = seq;
  }

  /** Adds a delivery to the outbox, or changes the refusal of one that is there. */
  setDelivery(row: OutboxRow): void {
    const notice = row.notice ?? this.#changes.outbox.get(row.receiver, row.seq)?.notice;
    this.#changes.outbox.set(row.receiver, row.seq, notice === row.notice ? row : { ...row, notice });
  }

  endDelivery(seq: number, receiver: string): void {
    this.#changes.outbox.set(receiver, seq, null);
  }

  setIncident(monitor: number, receiver: string, row: IncidentRow | null): void {
    this.#changes.incidents.set(receiver, monitor, row);
  }

  /** Records that lastseen was listening between two times. */
  extendSpan(since: number, until: number): void {
    this.#changes.spans.set(Math.round(since), Math.round(until));
  }

  /** An empty one is removed. */
  put(name: string, body: Buffer): void {
    this.#changes.documents.set(name, body);
  }

  /** `isPrecious` makes the next commit wait for the disk. */
  putJson(name: string, value: unknown, isPrecious = false): void {
    this.#isPrecious ||= isPrecious;
    this.put(name, Buffer.from(JSON.stringify(value)));
  }

  get(name: string): Buffer | undefined {
    const body = this.#changes.documents.get(name) ?? readDocument(this, name);
    return body?.length ? body : undefined;
  }

  getJson(name: string): unknown {
    const body = this.get(name);
    return body && JSON.parse(body.toString());
  }

  /** For a document that holds secrets. Says whether there was a key to seal it with. */
  putSealed(name: string, value: unknown): boolean {
    const key = this.disk.key();
    if (key) this.put(name, seal(JSON.stringify(value), key));
    return key !== undefined;
  }

  /** Undefined too if the key has been lost. */
  getSealed(name: string): unknown {
    const [body, key] = [this.get(name), this.disk.key()];
    const text = body && key && unseal(body, key);
    return text && JSON.parse(text);
  }

  /** Says whether everything is now on disk. */
  commit(breathe: Breathe = holdBreath): boolean {
    try {
      this.#prepare();
      // Waiting for the disk is slow, and needed only where a power cut would lose an event or an order.
      this.#database.exec(`PRAGMA synchronous = ${this.#isPrecious ? 'FULL' : 'NORMAL'}`);
      inTransaction(this.#database, () => this.#changes.write(this.#database, breathe));
    } catch (error) {
      this.#failure = messageOf(error);
      return false;
    }
    this.#failure = undefined;
    this.#isPrecious = false;
    this.#changes = new Changes();
    this.#shedAt = LARGEST_BACKLOG;
    return true;
  }

  /** At a stop there is no next commit. A full disk costs the reserve, and if that is not enough, the unsaved history. */
  commitAtAnyCost(): boolean {
    if (this.commit()) return true;
    this.disk.freeReserve();
    if (this.commit()) return true;
    this.#changes.shedHistory();
    return this.commit();
  }

  /** Reads what has been committed. */
  rows<Row extends unknown[]>(sql: string, ...parameters: Parameter[]): Row[] {
    return this.#isReadable ? this.#database.rows<Row>(sql, ...parameters) : [];
  }

  /** The same, through JSON, which is several times faster for many rows. `sql` selects one `json_array` as `row`. */
  manyRows<Row extends unknown[]>(sql: string, ...parameters: Parameter[]): Row[] {
    const [[text] = ['[]']] = this.rows<[string]>(`SELECT json_group_array(json(row)) FROM (${sql})`, ...parameters);
    return JSON.parse(text) as Row[];
  }

  /** Housekeeping, which can wait for a better day if it fails. */
  tidy(sql: string, ...parameters: Parameter[]): void {
    try {
      this.#database.run(sql, ...parameters);
    } catch {
      // A failing disk is reported by the commits.
    }
  }

  prune(transitions: readonly number[]): void {
    this.tidy('DELETE FROM transitions WHERE seq IN (SELECT value FROM json_each(?))', JSON.stringify(transitions));
  }

  /** Undefined if the disk fails to give it back. */
  notice(seq: number, receiver: string): Notice | undefined {
    const changed = this.#changes.outbox.get(receiver, seq)?.notice;
    if (changed) return changed;
    try {
      const sql = 'SELECT notice FROM outbox WHERE seq = ? AND receiver = ? AND notice IS NOT NULL';
      const [[own] = []] = this.rows<[string]>(sql, seq, receiver);
      return own ? (JSON.parse(own) as Notice) : this.transition(seq)?.notice;
    } catch {
      return undefined;
    }
  }

  transition(seq: number): Transition | undefined {
    return this.#changes.transition(seq) ?? this.#findTransition('seq = ?', seq);
  }

  /** The monitor's latest transition that carries the notice with this id. */
  announcement(monitor: number, id: string): Transition | undefined {
    const unsaved = this.#changes.transitions.findLast((row) => row.monitor === monitor && row.notice?.id === id);
    return unsaved ?? this.#findTransition("monitor = ? AND notice->>'id' = ?", monitor, id);
  }

  /** The latest snapshot of each of these monitors that has one. */
  *snapshots(monitors: readonly number[], upTo = Infinity): Generator<[monitor: number, snapshot: Snapshot]> {
    if (this.#lastSeq === 0 || monitors.length === 0) return;
    const lastKept = Math.min(upTo, this.#changes.rewoundTo ?? Number.MAX_SAFE_INTEGER);
    const latest = this.#changes.transitions.filter(({ seq }) => seq > 0 && seq <= upTo);
    const unsaved = new Map(latest.map(({ monitor, snapshot }) => [monitor, snapshot]));
    const sql = `SELECT json_array(value, json((SELECT snapshot FROM transitions WHERE monitor = value AND seq <= ?
                 ORDER BY seq DESC LIMIT 1))) AS row FROM json_each(?)`;
    for (const chunk of chunks(monitors, ROWS_PER_CALL)) {
      const saved = new Map(this.manyRows<[number, Snapshot | null]>(sql, lastKept, JSON.stringify(chunk)));
      for (const monitor of chunk) {
        const snapshot = unsaved.get(monitor) ?? saved.get(monitor);
        if (snapshot) yield [monitor, snapshot];
      }
    }
  }

  *outbox(): Generator<OutboxRow> {
    type Row = [seq: number, receiver: string, monitor: number, Refusal | null, Notice | null];
    const sql = `SELECT json_array(seq, receiver, monitor, json(refusal), json(${OUTBOX_NOTICE})) AS row FROM outbox
                 WHERE (seq, receiver) > (?, ?) ORDER BY seq, receiver LIMIT ${ROWS_PER_CALL}`;
    const { outbox } = this.#changes;
    const unsaved = outbox.written();
    for (const [seq, receiver, monitor, refusal, notice] of this.#pages<Row>(sql)) {
      if (outbox.get(receiver, seq) !== undefined) continue;
      yield { seq, receiver, monitor, refusal: refusal ?? undefined, notice: notice ?? undefined };
    }
    for (const row of unsaved) yield { ...row, notice: this.notice(row.seq, row.receiver) };
  }

  *incidents(): Generator<IncidentRow> {
    type Row = [monitor: number, receiver: string, Omit<IncidentRow, 'monitor' | 'receiver'>];
    const sql = `SELECT json_array(monitor, receiver, json(opening)) AS row FROM incidents
                 WHERE (monitor, receiver) > (?, ?) ORDER BY monitor, receiver LIMIT ${ROWS_PER_CALL}`;
    const { incidents } = this.#changes;
    for (const [monitor, receiver, opening] of this.#pages<Row>(sql))
      if (incidents.get(receiver, monitor) === undefined) yield { monitor, receiver, ...opening };
    yield* incidents.written();
  }

  close(): void {
    this.#database.close();
    this.disk.reclaimReserve();
  }

  /** `sql` takes the first two columns of the row before. */
  *#pages<Row extends [number, string, ...unknown[]]>(sql: string): Generator<Row> {
    if (this.#changes.rewoundTo !== undefined) return;
    let rows = this.manyRows<Row>(sql, -1, '');
    for (let last; (last = rows.at(-1)); rows = this.manyRows<Row>(sql, last[0], last[1])) yield* rows;
  }

  #findTransition(condition: string, ...parameters: Parameter[]): Transition | undefined {
    const sql = `SELECT ${TRANSITION} AS row FROM transitions WHERE ${condition} ORDER BY seq DESC LIMIT 1`;
    return this.manyRows<TransitionRow>(sql, ...parameters).map(toTransition)[0];
  }

  #prepare(): void {
    if (this.#isPrepared) return;
    // Migrating first puts the format in the file's own header, where an older version looks for it.
    migrate(this.#database);
    // Small checkpoints are short ones, and the sockets wait while one runs.
    this.#database.exec(
      'PRAGMA journal_mode = WAL; PRAGMA journal_size_limit = 4194304; PRAGMA wal_autocheckpoint = 250',
    );
    this.#isReadable = this.#isPrepared = true;
  }
}
