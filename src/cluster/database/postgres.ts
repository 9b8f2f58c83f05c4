import { Connection } from './connection.js';
import { HISTORY, ROLLOUT, ROWS_PER_PAGE, termKey } from './database.js';
import type { Commit, FileBody, FileRow, Question, Reading, SharedDatabase } from './database.js';
import { ledgerAccount, type LedgerRecord } from './schema-1.js';
import { MIGRATE, refuseNewer } from './schema.js';

/** The one use of the database's clock. A step of it, either way, can only end a rollout early. */
const IS_KEPT = `(replaced_at IS NULL OR abs(extract(epoch FROM now() - replaced_at)) < ${ROLLOUT / 1000})`;

/** Keeps the order of files that one statement lists as replaced. */
const REPLACED_IN_TURN = "now() + place * interval '1 microsecond'";

const READ = `
  WITH published AS (
    INSERT INTO lastseen_reports SELECT $1, $2, $3 WHERE $3::text IS NOT NULL
    ON CONFLICT (node) DO UPDATE SET stamp = excluded.stamp, body = excluded.body
  ), page AS (
    SELECT version FROM lastseen_state WHERE version > $6 ORDER BY version OFFSET ${ROWS_PER_PAGE} LIMIT 1
  )
  SELECT version, (SELECT lease FROM lastseen_judge), (SELECT version::float8 FROM page) AS "pageEnd",
    coalesce((SELECT version::float8 FROM lastseen_state WHERE key = $5), 0) AS "termReached",
    (SELECT coalesce(json_agg(it), '[]') FROM (
      SELECT node, digest, rank, replaced_at IS NULL AS "isCurrent", CASE WHEN digest <> ALL($4) THEN body END AS body
      FROM lastseen_files WHERE ${IS_KEPT} ORDER BY node, replaced_at) it) AS files,
    (SELECT coalesce(json_agg(it), '[]') FROM (
      SELECT node, stamp, CASE WHEN stamp <> ALL($4) THEN body END AS body FROM lastseen_reports) it) AS reports,
    (SELECT coalesce(json_agg(json_build_array(key, body)), '[]') FROM lastseen_state
      WHERE version > $6 AND version <= coalesce((SELECT version FROM page), ${Number.MAX_SAFE_INTEGER})
      AND (version > $7 OR key NOT LIKE '${HISTORY}%')) AS rows,
    (SELECT to_json(it) FROM (
      SELECT id, CASE WHEN $8 THEN body END AS body FROM lastseen_accounts ORDER BY id LIMIT 1) it) AS account
  FROM lastseen_schema`;

// Each commit also prunes a little, by an index.
const COMMIT = `
  WITH fence AS (
    UPDATE lastseen_judge SET stamp = $2::json->>'stamp', lease = $2 WHERE stamp = $1 RETURNING id
  ), batch AS (
    SELECT value->>0 AS key, value->>1 AS body, (value->>2)::float8 AS expires_at FROM json_array_elements($3)
  ), written AS (
    INSERT INTO lastseen_state SELECT key, $4, body, expires_at FROM batch, fence
    ON CONFLICT (key) DO UPDATE SET version = excluded.version, body = excluded.body, expires_at = excluded.expires_at
  ), pruned AS (
    DELETE FROM lastseen_state USING fence WHERE key = ANY(ARRAY(
      SELECT key FROM lastseen_state WHERE expires_at < $5 ORDER BY expires_at LIMIT 1000
    )) AND key NOT IN (SELECT key FROM batch)
  ), taken AS (
    DELETE FROM lastseen_accounts account USING fence WHERE account.id = $6
  )
  SELECT id FROM fence`;

// A file that differs only in its stored peers takes the place and the rank of the one before.
const EDITION = "split_part(digest, '+', 1)";
const IS_SAME = `${EDITION} = split_part($2, '+', 1)`;

// The file's rank is the first of these that there is:
// - caught_up: that of another node that has this file or has just had it, unless that is a step back from the
//   node's last file, at any node that has that;
// - retired: the lowest, if the node was retired with this file;
// - newest: a new highest.
const ENROL = `
  WITH own AS (
    SELECT rank FROM lastseen_files WHERE replaced_at IS NULL
    AND ${EDITION} IN (SELECT ${EDITION} FROM lastseen_files WHERE node = $1 AND replaced_at IS NULL)
  ), caught_up AS (
    SELECT max(rank) FROM lastseen_files
    WHERE ${IS_SAME} AND (replaced_at IS NULL OR (node <> $1 AND ${IS_KEPT})) AND rank >= ALL(TABLE own)
  ), retired AS (
    SELECT 0 FROM lastseen_files WHERE node = $1 AND ${IS_SAME} AND NOT EXISTS (TABLE own)
  ), newest AS (
    SELECT coalesce(max(rank), 0) + 1 FROM lastseen_files
  ), replaced AS (
    UPDATE lastseen_files SET replaced_at = now() WHERE node = $1 AND NOT ${IS_SAME} AND replaced_at IS NULL
  ), steps AS (
    INSERT INTO lastseen_files SELECT $1, step->>'digest', rank, step->>'body', ${REPLACED_IN_TURN}
    FROM json_array_elements($4) WITH ORDINALITY AS it(step, place), lastseen_files
    WHERE node = $1 AND NOT ${IS_SAME} AND replaced_at IS NULL ON CONFLICT DO NOTHING
  ), forgotten AS (
    DELETE FROM lastseen_files WHERE node = $1 AND digest <> $2 AND (${IS_SAME} OR NOT ${IS_KEPT})
  )
  INSERT INTO lastseen_files SELECT $1, $2, coalesce((TABLE caught_up), (TABLE retired), (TABLE newest)), $3
  ON CONFLICT (node, digest) DO UPDATE SET rank = excluded.rank, body = excluded.body, replaced_at = NULL`;

// The row of its last file stays, as if replaced long ago, so that the file is not new if it returns.
const RETIRE = `
  WITH reports AS (
    DELETE FROM lastseen_reports WHERE node = $1
  ), earlier AS (
    DELETE FROM lastseen_files WHERE node = $1 AND replaced_at > 'epoch'
  )
  UPDATE lastseen_files SET replaced_at = 'epoch', body = NULL WHERE node = $1 AND replaced_at IS NULL`;

const RESTORE_FILES = `
  WITH given AS (
    SELECT * FROM ROWS FROM (json_to_recordset($2) AS (digest text, rank integer, body text, "isCurrent" boolean))
    WITH ORDINALITY AS it(digest, rank, body, "isCurrent", place)
  ), others AS (
    DELETE FROM lastseen_files WHERE node = $1 AND digest NOT IN (SELECT digest FROM given)
  )
  INSERT INTO lastseen_files SELECT $1, digest, rank, body, CASE WHEN NOT "isCurrent" THEN ${REPLACED_IN_TURN} END FROM given
  ON CONFLICT (node, digest) DO UPDATE SET rank = excluded.rank, body = excluded.body, replaced_at = excluded.replaced_at`;

export class Postgres implements SharedDatabase {
  readonly #connection: Connection;
  #isPrepared = false;

  constructor(url: string) {
    this.#connection = new Connection(url);
  }

  async read({ report, known, term, after, historyAfter, wantsAccount }: Question): Promise<Reading> {
    const values = [report?.node, report?.stamp, report?.body, known, termKey(term), after, historyAfter, wantsAccount];
    const [reading] = await this.#query<Reading & { version: number }>(READ, values);
    if (!reading) throw new Error('lastseen_schema is empty');
    refuseNewer(reading.version);
    return reading;
  }

  async commit({ from, lease, rows, takenAccount }: Commit): Promise<boolean> {
    const values = [from, JSON.stringify(lease), JSON.stringify(rows), lease.version, lease.time, takenAccount];
    return (await this.#query(COMMIT, values)).length > 0;
  }

  async enrol(node: string, digest: string, body: string, steps: readonly FileBody[]): Promise<void> {
    await this.#query(ENROL, [node, digest, body, JSON.stringify(steps)]);
  }

  async restoreFiles(node: string, rows: readonly FileRow[]): Promise<void> {
    await this.#query(RESTORE_FILES, [node, JSON.stringify(rows)]);
  }

  async handIn(page: string): Promise<void> {
    await this.#query('INSERT INTO lastseen_accounts (body) VALUES ($1)', [page]);
  }

  async retire(node: string): Promise<void> {
    await this.#query(RETIRE, [node]);
  }

  close(): void {
    this.#connection.close();
  }

  /** A new connection may lead to a restored or an empty database. */
  async #query<Row extends object>(sql: string, values: unknown[]): Promise<Row[]> {
    this.#isPrepared &&= this.#connection.isOpen;
    if (!this.#isPrepared) await this.#prepare();
    this.#isPrepared = true;
    return this.#connection.query<Row>(sql, values);
  }

  async #prepare(): Promise<void> {
    const connection = this.#connection;
    await connection.query(MIGRATE);
    const sql = "SELECT version, to_regclass('lastseen_records') AS ledger FROM lastseen_schema";
    const [{ version = 0, ledger = null } = {}] = await connection.query<{ version: number; ledger: string | null }>(
      sql,
    );
    refuseNewer(version);
    if (ledger === null) return;
    const rows = await connection.query<{ body: string }>('SELECT body FROM lastseen_records ORDER BY seq');
    const records = rows.map(({ body }) => JSON.parse(body) as LedgerRecord);
    for (const page of ledgerAccount(records, Date.now()))
      await connection.query('INSERT INTO lastseen_accounts (body) VALUES ($1)', [page]);
    await connection.query('ALTER TABLE IF EXISTS lastseen_records RENAME TO lastseen_old_records');
  }
}
