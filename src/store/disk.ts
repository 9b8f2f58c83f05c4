import { randomBytes, randomFillSync } from 'node:crypto';
import {
  closeSync,
  fstatSync,
  ftruncateSync,
  openSync,
  readFileSync,
  rmSync,
  statfsSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import type { Breathe } from '../common/lists.js';

/** What the store keeps beside its database. */
export interface Disk {
  /** Seals what is secret, so that the database alone gives nothing away. Undefined if there can be none yet. */
  key(): Buffer | undefined;
  /** Keeps about this many bytes aside, as far as there is room. */
  keepReserve(size: number, breathe: Breathe): void;
  freeReserve(): void;
}

const KEY_LENGTH = 32;
const BLOCK = 64 * 1024;

/** For a database in memory. */
export const NO_DISK: Disk = {
  key: () => Buffer.alloc(KEY_LENGTH),
  keepReserve: () => undefined,
  freeReserve: () => undefined,
};

/** A full or failing disk is reported by the commits. */
function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

function readOrMakeKey(path: string): Buffer {
  const stored = attempt(() => readFileSync(path));
  if (stored?.length === KEY_LENGTH) return stored;
  const key = randomBytes(KEY_LENGTH);
  writeFileSync(path, key, { mode: 0o600, flush: true });
  return key;
}

function resize(path: string, wanted: number, breathe: Breathe): void {
  const descriptor = openSync(path, 'a', 0o600);
  try {
    let { size } = fstatSync(descriptor);
    if (size > wanted) ftruncateSync(descriptor, wanted);
    if (size >= wanted) return;
    const { bavail, bsize } = statfsSync(path);
    // It must not be what fills the disk.
    const goal = Math.min(wanted, (size + bavail * bsize) / 2);
    // Random, since a compressing file system would keep nothing aside for zeros.
    const block = Buffer.alloc(BLOCK);
    for (; size < goal; breathe())
      size += writeSync(descriptor, randomFillSync(block), 0, Math.min(BLOCK, Math.ceil(goal - size)));
  } finally {
    closeSync(descriptor);
  }
}

export function diskAt(directory: string): Disk {
  const reserve = join(directory, 'reserve');
  let key: Buffer | undefined;
  return {
    key: () => (key ??= attempt(() => readOrMakeKey(join(directory, 'key')))),
    keepReserve: (size, breathe) => attempt(() => resize(reserve, size, breathe)),
    freeReserve: () => attempt(() => rmSync(reserve)),
  };
}
