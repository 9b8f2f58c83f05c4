import type { Database } from './database.js';
import { readDocument, writeDocument } from './documents.js';

// The step from format 1 to 2. Its layouts are written out here, since it must never follow a later change of theirs.

const TABLES = `
  ALTER TABLE transitions RENAME COLUMN memo TO snapshot;
  ALTER TABLE outbox RENAME TO old_outbox;
  CREATE TABLE outbox (
    seq INTEGER NOT NULL, receiver TEXT NOT NULL, monitor INTEGER NOT NULL, refusal TEXT, notice TEXT,
    PRIMARY KEY (seq, receiver)
  ) WITHOUT ROWID;
  CREATE TABLE incidents (
    monitor INTEGER NOT NULL, receiver TEXT NOT NULL, opening TEXT NOT NULL, PRIMARY KEY (monitor, receiver)
  ) WITHOUT ROWID;`;

// A refusal marked "never" was overtaken by a newer event, and was kept only to be shown.
const OUTBOX = `
  INSERT INTO outbox
  SELECT seq, receiver, monitor, iif(refusal IS NULL, NULL, json_object('cause', refusal->>'cause', 'times', 1)), NULL
  FROM old_outbox JOIN transitions USING (seq) WHERE refusal IS NULL OR refusal->>'retry' <> 'never';
  DROP TABLE old_outbox;`;

// An open incident is at every receiver that one of its notices was meant for or still waits for, as the first named it.
const INCIDENTS = `
  WITH open AS (
    SELECT monitor, snapshot->>'$.told.incident.id' AS incident FROM transitions
    WHERE seq IN (SELECT max(seq) FROM transitions GROUP BY monitor) AND snapshot->>'$.told.incident.id' IS NOT NULL
  ), told AS (
    SELECT seq, monitor, incident, notice FROM open JOIN transitions USING (monitor) WHERE notice->>'incident' = incident
  ), sent AS (
    SELECT told.*, value AS receiver FROM told, json_each(notice, '$.receivers')
    UNION ALL SELECT told.*, receiver FROM told JOIN outbox USING (seq) WHERE receiver <> 'cluster'
  )
  INSERT OR IGNORE INTO incidents
  SELECT monitor, receiver, json_object('incident', incident, 'key', incident, 'name', notice->>'name', 'tags', notice->'tags',
         'kind', notice->>'kind', 'startedAt', (notice->>'at') - coalesce(notice->>'downFor', 0))
  FROM sent ORDER BY seq;`;

const OLD = { size: 40, silence: 12, streak: 16, source: 20 };
const NO_RECORDS = Buffer.alloc(0);

function recordsOf(document: Buffer = NO_RECORDS): Buffer[] {
  const length = Math.floor(document.length / OLD.size);
  return Array.from({ length }, (_, index) => document.subarray(index * OLD.size, (index + 1) * OLD.size));
}

/** Id, time heard and source. */
function toSighting(record: Buffer): Buffer {
  return Buffer.concat([record.subarray(0, OLD.silence), record.subarray(OLD.source)]);
}

/** The sighting, the streak, and the silence as the first of three doubles. */
function toProgress(record: Buffer): Buffer {
  const clock = Buffer.alloc(24);
  clock.writeDoubleLE(record.readUInt32LE(OLD.silence));
  return Buffer.concat([toSighting(record), record.subarray(OLD.streak, OLD.source), clock]);
}

function convertCheckpoints(database: Database, savedAt: number): void {
  const header = Buffer.alloc(16);
  header.writeDoubleLE(savedAt, 0);
  header.writeDoubleLE(savedAt, 8);
  const progress = recordsOf(readDocument(database, 'doubts')).map(toProgress);
  writeDocument(database, 'progress', Buffer.concat([header, ...progress]));
  writeDocument(database, 'sightings', Buffer.concat(recordsOf(readDocument(database, 'sightings')).map(toSighting)));
  database.exec("DELETE FROM documents WHERE name IN ('doubts', 'receivers')");
}

/** History was in Unix time, and moves to the monotonic timeline. */
function convertTimes(database: Database, wallLead: number): void {
  if (wallLead === 0) return;
  database.run('UPDATE transitions SET at = at - ?', wallLead);
  // In two steps, since `since` is the key and a new value might meet an old one.
  database.run('UPDATE listening SET since = -1 - since, until = until - ?', wallLead);
  database.run('UPDATE listening SET since = -1 - since - ?', wallLead);
}

export function toFormat2(database: Database): void {
  database.exec(TABLES + OUTBOX + INCIDENTS);
  const mark = readDocument(database, 'timeline');
  if (!mark) return;
  const { now, wall } = JSON.parse(mark.toString()) as { now: number; wall: number };
  convertCheckpoints(database, now);
  convertTimes(database, Math.round(wall - now));
}
