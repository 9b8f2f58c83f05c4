import { chunks, type Breathe } from '../common/lists.js';
import type { Transition } from '../monitor/transition.js';
import type { Database } from './database.js';
import { writeDocument } from './documents.js';
import { ChangedRows, type IncidentRow, type OutboxRow } from './rows.js';

// libsql costs microseconds per call, so rows travel as JSON, this many at a time.
export const ROWS_PER_CALL = 250;

const INSERT_TRANSITIONS =
  'INSERT OR REPLACE INTO transitions SELECT value->>0, value->>1, value->>2, value->>3, value->>4, value->>5 FROM json_each(?)';
const WRITE_OUTBOX = `INSERT INTO outbox SELECT value->>0, value->>1, value->>2, value->>3, value->>4 FROM json_each(?) WHERE true
  ON CONFLICT DO UPDATE SET refusal = excluded.refusal`;
const DELETE_OUTBOX = 'DELETE FROM outbox WHERE (seq, receiver) IN (SELECT value->>0, value->>1 FROM json_each(?))';
const WRITE_INCIDENTS = 'INSERT OR REPLACE INTO incidents SELECT value->>0, value->>1, value->>2 FROM json_each(?)';
const DELETE_INCIDENTS =
  'DELETE FROM incidents WHERE (monitor, receiver) IN (SELECT value->>0, value->>1 FROM json_each(?))';
const WRITE_SPANS = `INSERT INTO listening SELECT value->>0, value->>1 FROM json_each(?) WHERE true
  ON CONFLICT DO UPDATE SET until = max(until, excluded.until)`;

/** All that has changed since the last commit. */
export class Changes {
  /** In the order of their `seq`. */
  transitions: Transition[] = [];
  readonly outbox = new ChangedRows<OutboxRow>();
  readonly incidents = new ChangedRows<IncidentRow>();
  readonly documents = new Map<string, Buffer>();
  readonly spans = new Map<number, number>();
  /** Before all of these, the transitions after this `seq` go, with the whole outbox and every incident. */
  rewoundTo: number | undefined;

  /** Spans of listening alone are not worth a commit. */
  get isEmpty(): boolean {
    return this.transitions.length + this.documents.size === 0 && this.outbox.isEmpty && this.incidents.isEmpty;
  }

  transition(seq: number): Transition | undefined {
    let [low, high] = [0, this.transitions.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.transitions[middle]?.seq ?? Infinity) < seq) low = middle + 1;
      else high = middle;
    }
    return this.transitions[low]?.seq === seq ? this.transitions[low] : undefined;
  }

  /** Gives up history, and keeps each monitor's state and whatever waits for a receiver. */
  shedHistory(): void {
    const latest = new Map(this.transitions.map(({ monitor, seq }) => [monitor, seq]));
    const kept = new Set([...latest.values(), ...this.outbox.written().map(({ seq }) => seq)]);
    this.transitions = this.transitions.filter(({ seq }) => kept.has(seq));
    this.spans.clear();
  }

  write(database: Database, breathe: Breathe): void {
    function writeAll<T>(sql: string, items: readonly T[], toRow: (item: T) => unknown = (item) => item): void {
      for (const chunk of chunks(items, ROWS_PER_CALL)) {
        database.run(sql, JSON.stringify(chunk.map(toRow)));
        breathe();
      }
    }
    if (this.rewoundTo !== undefined) {
      database.run('DELETE FROM transitions WHERE seq > ?', this.rewoundTo);
      database.exec('DELETE FROM outbox; DELETE FROM incidents');
    }
    writeAll(INSERT_TRANSITIONS, this.transitions, ({ seq, monitor, at, state, snapshot, notice }) => [
      seq,
      monitor,
      Math.round(at),
      state,
      snapshot,
      notice,
    ]);
    writeAll(DELETE_OUTBOX, this.outbox.removed());
    writeAll(WRITE_OUTBOX, this.outbox.written(), ({ seq, receiver, monitor, refusal, notice }) => [
      seq,
      receiver,
      monitor,
      refusal,
      notice,
    ]);
    writeAll(DELETE_INCIDENTS, this.incidents.removed());
    writeAll(WRITE_INCIDENTS, this.incidents.written(), ({ monitor, receiver, ...rest }) => [monitor, receiver, rest]);
    writeAll(WRITE_SPANS, [...this.spans]);
    for (const [name, body] of this.documents) writeDocument(database, name, body, breathe);
  }
}
