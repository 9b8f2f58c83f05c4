import { createHash, randomFillSync } from 'node:crypto';

/** A short, stable name for some values, from which they cannot be recovered. */
export function digest(...values: unknown[]): string {
  return createHash('sha256').update(JSON.stringify(values)).digest().toString('hex', 0, 12);
}

const randomBytes = Buffer.alloc(12);

/** Random, in the form of a digest. `randomUUID` builds its text from pieces that take ten times the memory. */
export function newId(): string {
  return randomFillSync(randomBytes).toString('hex');
}
