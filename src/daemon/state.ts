import { messageOf } from '../common/errors.js';
import { openDatabase } from '../store/database.js';
import { diskAt } from '../store/disk.js';
import { openStateFile, prepareDirectory } from '../store/open.js';
import { Store } from '../store/store.js';
import type { Log } from '../system/log.js';
import { stateDirectory } from '../system/state-directory.js';
import type { DaemonOptions } from './options.js';

/** The store, and its directory unless it is in memory. */
export function openState(
  { stateDir, dryRun }: DaemonOptions,
  log: Log,
): { store: Store; directory: string | undefined } {
  const inMemory = (): ReturnType<typeof openState> => ({
    store: new Store(openDatabase(':memory:')),
    directory: undefined,
  });
  // A rehearsal must not make the real daemon believe that something has been announced.
  if (dryRun) return inMemory();
  const { path, isDefault } = stateDirectory(stateDir);
  try {
    prepareDirectory(path);
  } catch (error) {
    // woodwatch's service user has no home.
    if (!isDefault) throw error;
    log.warn(`${messageOf(error)} Until then lastseen runs in memory, and forgets everything when it stops.`);
    return inMemory();
  }
  return { store: new Store(openStateFile(path, log), diskAt(path)), directory: path };
}
