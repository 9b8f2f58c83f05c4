import type { Silence } from '../monitor/silences.js';
import type { Settled } from '../monitor/standing.js';
import type { Snapshot, Notice } from '../monitor/transition.js';

// What the nodes share. Every time in here is Unix milliseconds by the database's clock.

/** One turn of one monitor. The ledger holds at most one for each. */
export interface TurnRecord {
  readonly kind: 'turn';
  readonly id: string;
  readonly monitor: string;
  readonly at: number;
  readonly state: Settled;
  /** Named as schema 1 stores it. */
  readonly memo: Snapshot;
  readonly notice?: Notice | undefined;
}

/** Each receiver has accepted that monitor's events up to that turn. */
export interface DoneRecord {
  readonly kind: 'done';
  readonly id: string;
  readonly marks: readonly (readonly [receiver: string, monitor: string, turn: number])[];
}

export interface SilenceRecord {
  readonly kind: 'silence';
  readonly id: string;
  readonly silence: Silence;
}

/** A node was listening. */
export interface SpanRecord {
  readonly kind: 'span';
  readonly id: string;
  readonly since: number;
  readonly until: number;
}

/** One with the id of an earlier one replaces it. */
export type LedgerRecord = TurnRecord | DoneRecord | SilenceRecord | SpanRecord;

export interface Report {
  readonly node: string;
  /** Tells apart two processes that use one name. */
  readonly instance: string;
  readonly isBlind: boolean;
  readonly configDigest: string;
  readonly rosterDigest: string;
  /** The large parts are left out while the other side has them. */
  readonly roster: Buffer | null;
  readonly sightings: Buffer | null;
}

export interface NodeRow extends Report {
  readonly seenAt: number;
  readonly sightedAt: number;
}

/** What a node already has of another. */
export type Held = Pick<NodeRow, 'node' | 'rosterDigest' | 'sightedAt'>;

/** A transaction. Only one node has one at a time. */
export interface Session {
  readonly now: number;
  /** Changes if the ledger is made anew. */
  readonly epoch: string;
  /** Returns every node's row as it was, this one's included, and then stores the report. */
  exchange(report: Report, held: readonly Held[]): Promise<NodeRow[]>;
  read(after: number, limit: number): Promise<{ seq: number; record: LedgerRecord }[]>;
  /** The latest turn of each of these monitors. */
  heads(monitors: readonly string[]): Promise<TurnRecord[]>;
  /** Returns the last seq. */
  append(records: readonly LedgerRecord[]): Promise<number>;
  /** Gives up this node's leases, takes those of `receivers` that no other node holds, and returns them. */
  lease(node: string, receivers: readonly string[], length: number): Promise<string[]>;
  /** Forgets some of what is older, but never a monitor's latest turn. */
  prune(recordsBefore: number, nodesBefore: number): Promise<void>;
}

export interface Ledger {
  transact<T>(work: (session: Session) => Promise<T>): Promise<T>;
  close(): void;
}
