import { readNumber, type Database } from './database.js';
import { toFormat2 } from './format-2.js';

/** "LSEN" */
export const APPLICATION_ID = 0x4c53454e;

const FORMAT_1 = `
   CREATE TABLE transitions (
     seq INTEGER PRIMARY KEY, monitor INTEGER NOT NULL, at INTEGER NOT NULL, state TEXT NOT NULL, memo TEXT NOT NULL, notice TEXT
   );
   CREATE INDEX transitions_by_monitor ON transitions (monitor);
   CREATE TABLE outbox (
     seq INTEGER NOT NULL, receiver TEXT NOT NULL, refusal TEXT, PRIMARY KEY (seq, receiver)
   ) WITHOUT ROWID;
   CREATE TABLE listening (since INTEGER PRIMARY KEY, until INTEGER NOT NULL);
   CREATE TABLE documents (name TEXT NOT NULL, part INTEGER NOT NULL, body BLOB NOT NULL, PRIMARY KEY (name, part));`;

/** Entry n takes the format from n to n + 1. Released entries never change. */
const MIGRATIONS: readonly ((database: Database) => void)[] = [(database) => database.exec(FORMAT_1), toFormat2];

export const FORMAT_VERSION = MIGRATIONS.length;

export function formatOf(database: Database): number {
  return readNumber(database, 'PRAGMA user_version');
}

/** Brings the format up to date in one transaction. */
export function migrate(database: Database): void {
  const steps = MIGRATIONS.slice(formatOf(database));
  if (steps.length === 0) return;
  inTransaction(database, () => {
    for (const step of steps) step(database);
    database.exec(`PRAGMA application_id = ${APPLICATION_ID}; PRAGMA user_version = ${FORMAT_VERSION};`);
  });
}

export function inTransaction(database: Database, write: () => void): void {
  try {
    database.exec('BEGIN IMMEDIATE');
    write();
    database.exec('COMMIT');
  } catch (error) {
    try {
      database.exec('ROLLBACK');
    } catch {
      // On a full disk SQLite has rolled back already.
    }
    throw error;
  }
}
