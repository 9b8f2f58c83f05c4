import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../common/errors.js';
import { describeProblem, type Problem } from '../common/problem.js';
import { openDatabase, type Database } from '../store/database.js';
import { diskAt, NO_DISK, type Disk } from '../store/disk.js';
import { isOnReadOnlyDisk, openStateFile, prepareDirectory, STORE_FILE } from '../store/open.js';
import { Store } from '../store/store.js';
import type { Log } from '../system/log.js';
import { stateDirectory } from '../system/state-directory.js';
import type { DaemonOptions } from './options.js';

export interface State<Kind extends Store = Store> {
  readonly store: Kind;
  /** Undefined if the store is in memory. */
  readonly directory?: string;
  problems(): Problem[];
}

const DELETED: Problem = {
  kind: 'store',
  cause: 'The store has been deleted, so nothing will outlast this run.',
  remedy: 'Restart lastseen at a time when no incident is open.',
};

const READ_ONLY: Problem = {
  kind: 'store',
  cause: "The store's file system is read-only, so lastseen runs in memory, without its silences and open incidents.",
  remedy: 'Repair the disk and restart lastseen. Then close by hand any incident that this run has left open.',
};

/** Where a node of a cluster keeps its own store. */
export function ownDirectory(directory: string): string {
  return join(directory, 'node');
}

export function plainStore(database: Database, disk: Disk): Store {
  return new Store(database, disk);
}

export function openState<Kind extends Store>(
  { stateDir, dryRun }: Pick<DaemonOptions, 'stateDir' | 'dryRun'>,
  log: Log,
  storeOn: (database: Database, disk: Disk) => Kind,
): State<Kind> {
  const inMemory = (disk = NO_DISK): Kind => storeOn(openDatabase(':memory:'), disk);
  // A rehearsal must not make the real daemon believe that something has been announced.
  if (dryRun) return { store: inMemory(), problems: () => [] };
  const { path, isDefault } = stateDirectory(stateDir);
  if (isOnReadOnlyDisk(path)) {
    log.error(describeProblem(READ_ONLY));
    return {
      store: inMemory({ ...NO_DISK, hasLostState: true }),
      problems: () => [READ_ONLY],
    };
  }
  try {
    prepareDirectory(path);
  } catch (error) {
    // woodwatch's service user has no home.
    if (!isDefault) throw error;
    const cause = 'lastseen runs in memory, and forgets everything when it stops.';
    log.warn(`${messageOf(error)} Until then ${cause}`);
    // No later run could send the end of a notice.
    return { store: inMemory(), problems: () => [{ kind: 'store', cause, remedy: messageOf(error), isMinor: true }] };
  }
  const { database, setAside } = openStateFile(path, log);
  const problems = (): Problem[] => (existsSync(join(path, STORE_FILE)) ? [] : [DELETED]);
  return { store: storeOn(database, diskAt(path, setAside)), directory: path, problems };
}
