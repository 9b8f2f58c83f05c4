import { holdBreath, type Breathe } from '../common/lists.js';
import type { Database } from './database.js';

const PART = 256 * 1024;

export function readDocument(database: Pick<Database, 'rows'>, name: string): Buffer | undefined {
  const parts = database.rows<[ArrayBuffer]>('SELECT body FROM documents WHERE name = ? ORDER BY part', name);
  return parts.length > 0 ? Buffer.concat(parts.map(([part]) => new Uint8Array(part))) : undefined;
}

/** An empty one is removed. */
export function writeDocument(database: Database, name: string, body: Buffer, breathe: Breathe = holdBreath): void {
  database.run('DELETE FROM documents WHERE name = ?', name);
  for (let part = 0; part * PART < body.length; part++) {
    database.run('INSERT INTO documents VALUES (?, ?, ?)', name, part, body.subarray(part * PART, (part + 1) * PART));
    breathe();
  }
}
