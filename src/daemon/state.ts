import { messageOf } from '../common/errors.js';
import type { Problem } from '../common/problem.js';
import { openDatabase } from '../store/database.js';
import { diskAt } from '../store/disk.js';
import { openStateFile, prepareDirectory } from '../store/open.js';
import { Store } from '../store/store.js';
import type { Log } from '../system/log.js';
import { stateDirectory } from '../system/state-directory.js';
import type { DaemonOptions } from './options.js';

export interface State {
  readonly store: Store;
  /** Undefined if the store is in memory. */
  readonly directory?: string;
  readonly problem?: Problem;
}

export function openState({ stateDir, dryRun }: DaemonOptions, log: Log): State {
  const inMemory = (): Store => new Store(openDatabase(':memory:'));
  // A rehearsal must not make the real daemon believe that something has been announced.
  if (dryRun) return { store: inMemory() };
  const { path, isDefault } = stateDirectory(stateDir);
  try {
    prepareDirectory(path);
  } catch (error) {
    // woodwatch's service user has no home.
    if (!isDefault) throw error;
    const cause = 'lastseen runs in memory, and forgets everything when it stops.';
    log.warn(`${messageOf(error)} Until then ${cause}`);
    // No later run could send the end of a notice.
    return { store: inMemory(), problem: { kind: 'store', cause, remedy: messageOf(error), isMinor: true } };
  }
  const { database, setAside } = openStateFile(path, log);
  return { store: new Store(database, diskAt(path, setAside)), directory: path };
}
