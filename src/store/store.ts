import { messageOf } from '../common/errors.js';
import { chunks, holdBreath, type Breathe } from '../common/lists.js';
import type { Memo, Notice, Transition } from '../monitor/transition.js';
import type { Settled } from '../monitor/standing.js';
import { readNumber, type Database, type Parameter } from './database.js';
import { FORMAT_VERSION, formatOf, inTransaction, migrate } from './migrations.js';

/** Why a receiver will not take an event, and when to try it again. */
export interface Refusal {
  readonly cause: string;
  readonly retry: 'later' | 'on-reload' | 'never';
}

export interface OutboxRow {
  readonly transition: Transition;
  readonly receiver: string;
  readonly refusal: Refusal | undefined;
}

const DONE = 0;
type OutboxChange = readonly [seq: number, receiver: string, outcome: Refusal | null | typeof DONE];

// libsql costs microseconds per call, so rows travel as JSON, this many at a time.
const ROWS_PER_CALL = 250;
const DOCUMENT_PART = 256 * 1024;
const LARGEST_BACKLOG = 2_500_000;

type TransitionRow = [seq: number, monitor: number, at: number, state: Settled, memo: Memo, notice: Notice | null];
const TRANSITION_COLUMNS = 'seq, monitor, at, state, json(memo), json(notice)';

function toTransition([seq, monitor, at, state, memo, notice]: TransitionRow): Transition {
  return { seq, monitor, at, state, memo, notice: notice ?? undefined };
}

/**
 * Changes gather in memory until `commit` writes them all in one transaction. If that fails they stay, and go with the
 * next one: that is all it takes to ride out a full disk.
 */
export class Store {
  /** Why the last commit failed. */
  failure: string | undefined;
  readonly #database: Database;
  #isReadable = false;
  #isPrepared = false;
  #isPrecious = false;
  #lastSeq = 0;
  #transitions: Transition[] = [];
  #outbox: OutboxChange[] = [];
  readonly #documents = new Map<string, Buffer>();
  readonly #spans = new Map<number, number>();

  constructor(database: Database) {
    this.#database = database;
    try {
      this.#prepare();
    } catch {
      // The first commit tries again, and reports it.
      this.#isReadable = formatOf(database) === FORMAT_VERSION;
    }
    if (this.#isReadable) this.#lastSeq = readNumber(database, 'SELECT max(seq) FROM transitions');
  }

  get lastSeq(): number {
    return this.#lastSeq;
  }

  get hasChanges(): boolean {
    return this.#transitions.length + this.#outbox.length + this.#documents.size > 0;
  }

  append(row: Omit<Transition, 'seq'>): Transition {
    const transition = {
      seq: ++this.#lastSeq,
      monitor: row.monitor,
      at: row.at,
      state: row.state,
      memo: row.memo,
      notice: row.notice,
    };
    if (this.#transitions.push(transition) > LARGEST_BACKLOG) {
      const latest = new Map(this.#transitions.map(({ monitor, seq }) => [monitor, seq]));
      const kept = new Set(latest.values());
      this.#transitions = this.#transitions.filter(({ seq }) => kept.has(seq));
    }
    return transition;
  }

  /** Adds a delivery to the outbox, or changes one that is there. */
  setDelivery(seq: number, receiver: string, refusal?: Refusal): void {
    this.#outbox.push([seq, receiver, refusal ?? null]);
  }

  endDelivery(seq: number, receiver: string): void {
    this.#outbox.push([seq, receiver, DONE]);
  }

  /** Records that lastseen was listening between two Unix times. */
  extendSpan(since: number, until: number): void {
    this.#spans.set(since, until);
  }

  put(name: string, body: Buffer): void {
    this.#documents.set(name, body);
  }

  /** `isPrecious` makes the next commit wait for the disk. */
  putJson(name: string, value: unknown, isPrecious = false): void {
    this.#isPrecious ||= isPrecious;
    this.put(name, Buffer.from(JSON.stringify(value)));
  }

  get(name: string): Buffer | undefined {
    const parts = this.rows<[ArrayBuffer]>('SELECT body FROM documents WHERE name = ? ORDER BY part', name);
    return (
      this.#documents.get(name) ??
      (parts.length > 0 ? Buffer.concat(parts.map(([part]) => new Uint8Array(part))) : undefined)
    );
  }

  getJson(name: string): unknown {
    const body = this.get(name);
    return body && JSON.parse(body.toString());
  }

  /** Says whether everything is now on disk. */
  commit(breathe: Breathe = holdBreath): boolean {
    try {
      this.#prepare();
      // Waiting for the disk is slow, and needed only where a power cut would lose a transition or an order.
      const isPrecious = this.#transitions.length > 0 || this.#isPrecious;
      this.#database.exec(`PRAGMA synchronous = ${isPrecious ? 'FULL' : 'NORMAL'}`);
      inTransaction(this.#database, () => this.#write(breathe));
    } catch (error) {
      this.failure = messageOf(error);
      return false;
    }
    this.failure = undefined;
    this.#isPrecious = false;
    this.#transitions = [];
    this.#outbox = [];
    this.#documents.clear();
    this.#spans.clear();
    return true;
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

  notice(seq: number): Notice | undefined {
    const [first] = this.#transitions;
    if (first && seq >= first.seq) {
      const guess = this.#transitions[seq - first.seq];
      return (guess?.seq === seq ? guess : this.#transitions.find((row) => row.seq === seq))?.notice;
    }
    try {
      const [[text] = []] = this.rows<[string]>('SELECT notice FROM transitions WHERE seq = ?', seq);
      return text ? (JSON.parse(text) as Notice) : undefined;
    } catch {
      // The caller reports the loss, and goes on to the next event.
      return undefined;
    }
  }

  /** The monitor's latest transition that carries the notice with this id. */
  announcement(monitor: number, id: string): Transition | undefined {
    const pending = this.#transitions.findLast((row) => row.monitor === monitor && row.notice?.id === id);
    const sql = `SELECT json_array(${TRANSITION_COLUMNS}) AS row FROM transitions WHERE monitor = ? AND notice->>'id' = ? ORDER BY seq DESC LIMIT 1`;
    return pending ?? this.manyRows<TransitionRow>(sql, monitor, id).map(toTransition)[0];
  }

  /** Each monitor's latest memo. */
  *memos(): Generator<[monitor: number, memo: Memo]> {
    for (let after = 0; ;) {
      const rows = this.manyRows<[number, Memo]>(
        `SELECT json_array(monitor, json(memo)) AS row FROM transitions WHERE seq IN
         (SELECT max(seq) FROM transitions WHERE monitor > ? GROUP BY monitor ORDER BY monitor LIMIT ${ROWS_PER_CALL})`,
        after,
      );
      if (rows.length === 0) return;
      after = Math.max(...rows.map(([monitor]) => monitor));
      yield* rows;
    }
  }

  /** The outbox, oldest first. */
  *outbox(): Generator<OutboxRow> {
    for (let after = 0; ;) {
      const rows = this.manyRows<[[string, Refusal | null][], ...TransitionRow]>(
        `SELECT json_array((SELECT json_group_array(json_array(receiver, json(refusal))) FROM outbox WHERE outbox.seq = transitions.seq), ${TRANSITION_COLUMNS}) AS row
         FROM transitions WHERE seq IN
         (SELECT DISTINCT seq FROM outbox JOIN transitions USING (seq) WHERE seq > ? ORDER BY seq LIMIT ${ROWS_PER_CALL}) ORDER BY seq`,
        after,
      );
      if (rows.length === 0) return;
      for (const [deliveries, ...row] of rows) {
        const transition = toTransition(row);
        after = transition.seq;
        for (const [receiver, refusal] of deliveries) yield { transition, receiver, refusal: refusal ?? undefined };
      }
    }
  }

  close(): void {
    this.#database.close();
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

  #write(breathe: Breathe): void {
    const database = this.#database;
    for (const chunk of chunks(this.#transitions, ROWS_PER_CALL)) {
      const rows = chunk.map(({ seq, monitor, at, state, memo, notice }) => [seq, monitor, at, state, memo, notice]);
      database.run(
        'INSERT INTO transitions SELECT value->>0, value->>1, value->>2, value->>3, value->>4, value->>5 FROM json_each(?)',
        JSON.stringify(rows),
      );
      breathe();
    }
    for (const chunk of chunks(this.#outbox, ROWS_PER_CALL)) {
      const changes = JSON.stringify(chunk);
      // The last change to a delivery wins, and only then are the finished ones removed.
      database.run('INSERT OR REPLACE INTO outbox SELECT value->>0, value->>1, value->>2 FROM json_each(?)', changes);
      if (chunk.some(([, , outcome]) => outcome === DONE)) {
        database.run(
          `DELETE FROM outbox WHERE refusal = '${DONE}' AND seq IN (SELECT value->>0 FROM json_each(?))`,
          changes,
        );
      }
      breathe();
    }
    for (const [since, until] of this.#spans) {
      database.run(
        'INSERT INTO listening VALUES (?, ?) ON CONFLICT DO UPDATE SET until = max(until, excluded.until)',
        since,
        until,
      );
    }
    for (const [name, body] of this.#documents) {
      database.run('DELETE FROM documents WHERE name = ?', name);
      for (let part = 0; part * DOCUMENT_PART < body.length; part++) {
        database.run(
          'INSERT INTO documents VALUES (?, ?, ?)',
          name,
          part,
          body.subarray(part * DOCUMENT_PART, (part + 1) * DOCUMENT_PART),
        );
        breathe();
      }
    }
  }
}
