// What the nodes share, and the few single statements by which they do. None depends on a session or on another's lock.

/** One part of the shared state. A null body removes it. The database may forget it at `expiresAt`, by the cluster's time. */
export type Row = readonly [key: string, body: string | null, expiresAt?: number | null];

/** The keys of transitions begin with this. */
export const HISTORY = 't:';

/** Who judges, and how far the shared state has got. */
export interface Lease {
  /** New with each commit, which must name the one before. That is the fence. */
  readonly stamp: string;
  /** New with each judge. */
  readonly term: string;
  /** The judge, or if the lease is free, the node that it was handed to. */
  readonly holder: string | null;
  readonly isFree: boolean;
  /** Counts the commits that had rows. */
  readonly version: number;
  /** Of the latest transition or event. */
  readonly seq: number;
  /** The cluster's time, and the judge's wall clock. */
  readonly time: number;
  readonly wall: number;
}

/** A node's configuration file. One that it has replaced is listed for a rollout's time. */
export interface FileRow {
  readonly node: string;
  readonly digest: string;
  /** Higher for a file that the cluster first saw later. */
  readonly rank: number;
  readonly isCurrent: boolean;
  /** Null if the asker has it, and for a node of schema 1. */
  readonly body: string | null;
}

export type FileBody = Pick<FileRow, 'digest' | 'body'>;

export interface ReportRow {
  readonly node: string;
  readonly stamp: string;
  /** Null if the asker has it. */
  readonly body: string | null;
}

export interface Question {
  /** The asker's report, which takes the place of its last. */
  readonly report: ReportRow | undefined;
  /** The stamps of the reports, and the digests of the files, that it has. */
  readonly known: readonly string[];
  readonly term: string;
  /** It wants the rows after this version, and transitions only after `historyAfter`. */
  readonly after: number;
  readonly historyAfter: number;
  readonly wantsAccount: boolean;
}

/** All as of one moment. */
export interface Reading {
  readonly lease: Lease | null;
  /** The last version that the question's term committed. */
  readonly termReached: number;
  /** Each node's, in the order in which it had them. */
  readonly files: readonly FileRow[];
  readonly reports: readonly ReportRow[];
  readonly rows: readonly Row[];
  /** Set if there may be more rows, after this version. */
  readonly pageEnd: number | null;
  /** The oldest page that the judge has yet to take. */
  readonly account: { readonly id: number; readonly body: string | null } | null;
}

export interface Commit {
  /** The stamp that the lease must still have. */
  readonly from: string;
  readonly lease: Lease;
  readonly rows: readonly Row[];
  readonly takenAccount: number | undefined;
}

/** Each rejects with a message that holds no secret. */
export interface SharedDatabase {
  read(question: Question): Promise<Reading>;
  /** Says whether it was made. */
  commit(commit: Commit): Promise<boolean>;
  /**
   * Makes the node a member, with this file. The file ranks as the newest, also in a rollback, unless the node only catches
   * up with another, or returns with what it had when it was retired. The `steps` that led to it from the node's
   * last file are listed as replaced.
   */
  enrol(node: string, digest: string, body: string, steps: readonly FileBody[]): Promise<void>;
  /** Makes these the node's only files. A rollout that they show begins anew. */
  restoreFiles(node: string, rows: readonly FileRow[]): Promise<void>;
  handIn(page: string): Promise<void>;
  retire(node: string): Promise<void>;
  close(): void;
}

export const ROLLOUT = 10 * 60_000;
export const ROWS_PER_PAGE = 5000;

export function termKey(term: string): string {
  return `term:${term}`;
}

/** The rows of all pages, and the rest as of the last. */
export async function readAllPages(database: SharedDatabase, question: Question): Promise<Reading> {
  const rows = new Map<string, Row>();
  for (let { after } = question; ;) {
    const reading = await database.read({ ...question, after });
    for (const row of reading.rows) rows.set(row[0], row);
    if (reading.pageEnd === null) return { ...reading, rows: [...rows.values()] };
    after = reading.pageEnd;
  }
}
