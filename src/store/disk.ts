import { randomBytes, randomFillSync } from 'node:crypto';
import {
  closeSync,
  existsSync,
  fstatSync,
  ftruncateSync,
  openSync,
  readFileSync,
  statfsSync,
  statSync,
  truncateSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { holdBreath, type Breathe } from '../common/lists.js';

/** A corrupt store, under its new name. */
export interface SetAside {
  readonly path: string;
  readonly damage: string;
}

/** What the store keeps beside its database. */
export interface Disk {
  /** What this start has set aside. */
  readonly setAside?: SetAside | undefined;
  /** There was an earlier state, and this run cannot have it. */
  readonly hasLostState?: boolean;
  has(path: string): boolean;
  /** Seals what is secret, so that the database alone gives nothing away. Undefined if there can be none yet. */
  key(): Buffer | undefined;
  /** Keeps about this many bytes aside, as far as there is room. */
  keepReserve(size: number, breathe: Breathe): void;
  freeReserve(): void;
  /** Takes back what is left of a reserve that was freed, before another program does. */
  reclaimReserve(): void;
}

const KEY_LENGTH = 32;
const BLOCK = 64 * 1024;

/** For a database in memory. */
export const NO_DISK: Disk = {
  has: () => false,
  key: () => Buffer.alloc(KEY_LENGTH),
  keepReserve: () => undefined,
  freeReserve: () => undefined,
  reclaimReserve: () => undefined,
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

/** `share` is how much of the room that there is it may take. */
function resize(path: string, wanted: number, share: number, breathe: Breathe): void {
  const descriptor = openSync(path, 'a', 0o600);
  try {
    let { size } = fstatSync(descriptor);
    if (size > wanted) ftruncateSync(descriptor, wanted);
    if (size >= wanted) return;
    const { bavail, bsize } = statfsSync(path);
    const goal = Math.min(wanted, (size + bavail * bsize) * share);
    // Random, since a compressing file system would keep nothing aside for zeros.
    const block = Buffer.alloc(BLOCK);
    for (; size < goal; breathe())
      size += writeSync(descriptor, randomFillSync(block), 0, Math.min(BLOCK, Math.ceil(goal - size)));
  } finally {
    closeSync(descriptor);
  }
}

export function diskAt(directory: string, setAside?: SetAside): Disk {
  const reserve = join(directory, 'reserve');
  let key: Buffer | undefined;
  let freed = 0;
  return {
    setAside,
    hasLostState: setAside !== undefined,
    has: existsSync,
    key: () => (key ??= attempt(() => readOrMakeKey(join(directory, 'key')))),
    // Half, since it must not be what fills the disk.
    keepReserve: (size, breathe) => attempt(() => resize(reserve, size, 1 / 2, breathe)),
    freeReserve: () =>
      attempt(() => {
        freed = Math.max(freed, statSync(reserve).size);
        truncateSync(reserve);
      }),
    reclaimReserve: () => freed > 0 && attempt(() => resize(reserve, freed, 1, holdBreath)),
  };
}
