import { createHash } from 'node:crypto';

/** A short, stable name for some values, from which they cannot be recovered. */
export function digest(...values: unknown[]): string {
  return createHash('sha256').update(JSON.stringify(values)).digest('hex').slice(0, 24);
}
