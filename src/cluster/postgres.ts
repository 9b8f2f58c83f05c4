import type * as pgTypes from 'pg';
import { digest } from '../common/digest.js';
import { codeOf, Failure, messageOf } from '../common/errors.js';
import { require } from '../common/require.js';
import type { Held, Ledger, LedgerRecord, NodeRow, Report, Session, TurnRecord } from './ledger.js';
import { migrate, refuseNewer } from './schema.js';

const { Client } = require('pg') as typeof pgTypes;

/** "lastseen" in ASCII. */
const LOCK = 'SELECT pg_advisory_xact_lock(7809650172861048174)';
const PATIENCE = 4000;
// A node that is cut off or frozen inside its transaction must not keep the lock from the others.
const SESSION_LIMITS =
  'SET idle_in_transaction_session_timeout = 2000; SET tcp_user_timeout = 2000; SET statement_timeout = 4000';

class PostgresSession implements Session {
  readonly #client: pgTypes.Client;

  constructor(
    client: pgTypes.Client,
    readonly now: number,
    readonly epoch: string,
  ) {
    this.#client = client;
  }

  async exchange(report: Report, held: readonly Held[]): Promise<NodeRow[]> {
    const { node, instance, isBlind, configDigest, rosterDigest, roster, sightings } = report;
    const { rows } = await this.#client.query<NodeRow>(
      `SELECT node, instance, is_blind AS "isBlind", config_digest AS "configDigest", roster_digest AS "rosterDigest",
              seen_at AS "seenAt", sighted_at AS "sightedAt",
              CASE WHEN roster_digest NOT IN ($2, coalesce(held."rosterDigest", '')) THEN roster END AS roster,
              CASE WHEN node <> $1 AND sighted_at IS DISTINCT FROM held."sightedAt" THEN sightings END AS sightings
       FROM lastseen_nodes LEFT JOIN json_to_recordset($3) AS held (node text, "rosterDigest" text, "sightedAt" float8) USING (node)`,
      [node, rosterDigest, JSON.stringify(held)],
    );
    await this.#client.query(
      `INSERT INTO lastseen_nodes AS old VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $8) ON CONFLICT (node) DO UPDATE SET
         instance = $2, is_blind = $3, config_digest = $4, roster_digest = $5, seen_at = $8,
         roster = coalesce(excluded.roster, old.roster), sightings = coalesce(excluded.sightings, old.sightings),
         sighted_at = CASE WHEN excluded.sightings IS NULL THEN old.sighted_at ELSE $8 END`,
      [node, instance, isBlind, configDigest, rosterDigest, roster, sightings, this.now],
    );
    return rows;
  }

  async read(after: number, limit: number): Promise<{ seq: number; record: LedgerRecord }[]> {
    const { rows } = await this.#client.query<{ seq: string; body: string }>(
      'SELECT seq, body FROM lastseen_records WHERE seq > $1 ORDER BY seq LIMIT $2',
      [after, limit],
    );
    return rows.map(({ seq, body }) => ({ seq: Number(seq), record: JSON.parse(body) as LedgerRecord }));
  }

  async heads(monitors: readonly string[]): Promise<TurnRecord[]> {
    const { rows } = await this.#client.query<{ body: string }>(
      `SELECT body FROM unnest($1::text[]) AS wanted (monitor),
       LATERAL (SELECT body FROM lastseen_records WHERE monitor = wanted.monitor ORDER BY turn DESC LIMIT 1) AS head`,
      [monitors.map((monitor) => digest(monitor))],
    );
    return rows.map(({ body }) => JSON.parse(body) as TurnRecord);
  }

  async append(records: readonly LedgerRecord[]): Promise<number> {
    const turns = records.map((record) => (record.kind === 'turn' ? record : undefined));
    const ids = records.map(({ id }) => id);
    await this.#client.query('DELETE FROM lastseen_records WHERE id = ANY($1)', [ids]);
    // A digest stands for the monitor, since a name may be too long for an index, or hold what PostgreSQL's text cannot.
    const { rows } = await this.#client.query<{ seq: string }>(
      `WITH added AS (INSERT INTO lastseen_records (id, monitor, turn, body) SELECT * FROM unnest($1::text[], $2::text[], $3::int[], $4::text[]) RETURNING seq)
       SELECT max(seq) AS seq FROM added`,
      [
        ids,
        turns.map((turn) => turn && digest(turn.monitor)),
        turns.map((turn) => turn?.memo.turn),
        records.map((record) => JSON.stringify(record)),
      ],
    );
    return Number(rows[0]?.seq);
  }

  async lease(node: string, receivers: readonly string[], length: number): Promise<string[]> {
    await this.#client.query('DELETE FROM lastseen_leases WHERE node = $1 OR until < clock_timestamp()', [node]);
    if (receivers.length === 0) return [];
    const { rows } = await this.#client.query<{ receiver: string }>(
      `INSERT INTO lastseen_leases SELECT unnest($2::text[]), $1, clock_timestamp() + $3 * interval '1 ms' ON CONFLICT DO NOTHING RETURNING receiver`,
      [node, receivers, length],
    );
    return rows.map(({ receiver }) => receiver);
  }

  async prune(recordsBefore: number, nodesBefore: number): Promise<void> {
    await this.#client.query('DELETE FROM lastseen_nodes WHERE seen_at < $1', [nodesBefore]);
    await this.#client.query(
      `DELETE FROM lastseen_records WHERE seq IN (
         SELECT seq FROM lastseen_records old WHERE at < to_timestamp($1 / 1000.0) AND NOT (id LIKE 'silence:%' AND (body::json #>> '{silence,until}')::float8 > $1)
         AND (monitor IS NULL OR EXISTS (SELECT FROM lastseen_records WHERE monitor = old.monitor AND turn > old.turn)) LIMIT 20000)`,
      [recordsBefore],
    );
  }
}

/** Connects when needed, and starts afresh after any failure. */
export class PostgresLedger implements Ledger {
  readonly #url: string;
  #client: pgTypes.Client | undefined;

  constructor(url: string) {
    this.#url = url;
  }

  async transact<T>(work: (session: Session) => Promise<T>): Promise<T> {
    try {
      const client = this.#client ?? (await this.#connect());
      await client.query(`BEGIN ISOLATION LEVEL READ COMMITTED; ${LOCK}`);
      const { rows } = await client.query<{ now: number; version: number; epoch: string }>(
        'SELECT round(extract(epoch FROM clock_timestamp()) * 1000)::float8 AS now, * FROM lastseen_schema',
      );
      const { now = 0, version = 0, epoch = '' } = rows[0] ?? {};
      refuseNewer(version);
      const result = await work(new PostgresSession(client, now, epoch));
      await client.query('COMMIT');
      return result;
    } catch (error) {
      this.close();
      // The server's own messages hold no password. Others may quote the URL.
      const isSafe = error instanceof Failure || codeOf(error) === undefined || 'severity' in (error as object);
      throw new Failure((isSafe ? messageOf(error) : codeOf(error)) ?? '');
    }
  }

  close(): void {
    this.#client?.connection.stream.destroy();
    this.#client = undefined;
  }

  async #connect(): Promise<pgTypes.Client> {
    const client = (this.#client = new Client({
      connectionString: this.#url,
      connectionTimeoutMillis: PATIENCE / 2,
      query_timeout: PATIENCE,
      application_name: 'lastseen',
    }));
    // The next query fails too, and is handled.
    await client.on('error', () => undefined).connect();
    await client.query(SESSION_LIMITS);
    await client.query(`BEGIN ISOLATION LEVEL READ COMMITTED; ${LOCK}`);
    await migrate(client);
    await client.query('COMMIT');
    return client;
  }
}
