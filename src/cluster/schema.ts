import type { Client } from 'pg';
import { newId } from '../common/digest.js';
import { Failure } from '../common/errors.js';

/** Entry n takes the schema from version n to n + 1. Released entries never change. */
const MIGRATIONS: readonly string[] = [
  `CREATE TABLE lastseen_records (
     seq bigserial PRIMARY KEY, id text NOT NULL UNIQUE, monitor text, turn integer, body text NOT NULL,
     at timestamptz NOT NULL DEFAULT now(), UNIQUE (monitor, turn)
   );
   CREATE TABLE lastseen_leases (receiver text PRIMARY KEY, node text NOT NULL, until timestamptz NOT NULL);
   CREATE UNLOGGED TABLE lastseen_nodes (
     node text PRIMARY KEY, instance text NOT NULL, is_blind boolean NOT NULL, config_digest text NOT NULL,
     roster_digest text NOT NULL, roster bytea, sightings bytea, seen_at float8 NOT NULL, sighted_at float8 NOT NULL
   );
   ALTER TABLE lastseen_nodes ALTER roster SET STORAGE EXTERNAL, ALTER sightings SET STORAGE EXTERNAL;`,
];

/** Call inside the ledger's lock, which is what makes it safe for nodes that start together. */
export async function migrate(client: Client): Promise<void> {
  await client.query('CREATE TABLE IF NOT EXISTS lastseen_schema (version integer NOT NULL, epoch text NOT NULL)');
  await client.query('INSERT INTO lastseen_schema SELECT 0, $1 WHERE NOT EXISTS (SELECT FROM lastseen_schema)', [
    newId(),
  ]);
  const version =
    (await client.query<{ version: number }>('SELECT version FROM lastseen_schema')).rows[0]?.version ?? 0;
  if (version >= MIGRATIONS.length) return;
  await client.query(
    `${MIGRATIONS.slice(version).join('\n')} UPDATE lastseen_schema SET version = ${MIGRATIONS.length};`,
  );
}

export function refuseNewer(version: number): void {
  if (version > MIGRATIONS.length)
    throw new Failure(
      `its schema has version ${version}, and this lastseen knows up to ${MIGRATIONS.length}; upgrade this node`,
    );
}
