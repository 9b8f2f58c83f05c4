import {
  accessSync,
  closeSync,
  constants,
  existsSync,
  mkdirSync,
  openSync,
  readSync,
  renameSync,
  statSync,
} from 'node:fs';
import { join } from 'node:path';
import { codeOf, Failure, messageOf } from '../common/errors.js';
import { singleLine, truncate } from '../common/text.js';
import type { Log } from '../system/log.js';
import { openDatabase, readNumber, type Database } from './database.js';
import type { SetAside } from './disk.js';
import { APPLICATION_ID, FORMAT_VERSION, formatOf } from './migrations.js';

export const STORE_FILE = 'lastseen.db';

/** Linux remounts a failing disk read-only. */
export function isOnReadOnlyDisk(directory: string): boolean {
  try {
    accessSync(join(directory, STORE_FILE), constants.W_OK);
    return false;
  } catch (error) {
    return codeOf(error) === 'EROFS';
  }
}

/** Creates the directory if need be, and throws if this user cannot write to it. */
export function prepareDirectory(directory: string): void {
  try {
    mkdirSync(directory, { recursive: true, mode: 0o700 });
    accessSync(directory, constants.W_OK);
  } catch (error) {
    throw new Failure(
      `The state directory ${directory} is not writable (${codeOf(error)}). Give it to this user, or choose another with --state-dir.`,
    );
  }
}

/** SQLite's file lock ends with the process, so a crash leaves nothing stale. */
function lock(directory: string): Database {
  try {
    const holder = openDatabase(createPrivately(join(directory, 'lock')));
    holder.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
    return holder;
  } catch (error) {
    if (error instanceof Failure) throw error;
    if (codeOf(error) === 'SQLITE_BUSY')
      throw new Failure(`Another lastseen is running on ${directory}. Stop it, or give this one its own --state-dir.`);
    throw new Failure(
      `The state directory ${directory} cannot be locked (${messageOf(error)}). Use a local file system.`,
    );
  }
}

function createPrivately(path: string): string {
  try {
    // Closing a descriptor would release this process's locks on the file, so one that exists is never opened here.
    if (existsSync(path)) accessSync(path, constants.R_OK | constants.W_OK);
    else closeSync(openSync(path, 'a', 0o600));
    return path;
  } catch (error) {
    throw new Failure(
      `${path} is not writable (${codeOf(error)}). Give it to this user, or choose another --state-dir.`,
    );
  }
}

function refuseNewer(path: string, format: number): void {
  if (format <= FORMAT_VERSION) return;
  throw new Failure(
    `${path} has format ${format}, from a newer lastseen; this one reads up to ${FORMAT_VERSION}. Upgrade lastseen, or choose another --state-dir. The file is unchanged.`,
  );
}

/** Without SQLite, which may write to a file that it only opens. */
function formatInHeader(path: string): number {
  const header = Buffer.alloc(64);
  const descriptor = openSync(path, 'r');
  readSync(descriptor, header);
  closeSync(descriptor);
  return header.toString('latin1').startsWith('SQLite format 3\0') ? header.readInt32BE(60) : 0;
}

function findDamage(database: Database, path: string): string | undefined {
  try {
    const format = formatOf(database);
    refuseNewer(path, format);
    const isOurs =
      format > 0
        ? readNumber(database, 'PRAGMA application_id') === APPLICATION_ID
        : readNumber(database, 'SELECT count(*) FROM sqlite_master') === 0;
    if (!isOurs) return "it is another program's database";
    const [[result] = ['it cannot be checked']] = database.rows<[string]>('PRAGMA quick_check(1)');
    return result === 'ok' ? undefined : result;
  } catch (error) {
    if (/malformed|not a database|corrupt|unsupported file format/i.test(messageOf(error))) return messageOf(error);
    throw error instanceof Failure
      ? error
      : new Failure(`${path} cannot be read (${messageOf(error)}). Check the disk and the file's permissions.`);
  }
}

/** The key is made after the store, so an empty store beside one has lost its contents, as in a power cut. */
function hasBeenEmptied(directory: string): boolean {
  const sizeOf = (name: string): number | undefined => statSync(join(directory, name), { throwIfNoEntry: false })?.size;
  return sizeOf(STORE_FILE) === 0 && Boolean(sizeOf('key')) && Boolean(sizeOf('reserve'));
}

/** Locks the directory and opens its store. A damaged one is renamed, never deleted. */
export function openStateFile(directory: string, log: Log): { database: Database; setAside: SetAside | undefined } {
  const holder = lock(directory);
  try {
    const isEmptied = hasBeenEmptied(directory);
    const path = createPrivately(join(directory, STORE_FILE));
    refuseNewer(path, formatInHeader(path));
    let database = openDatabase(path);
    const damage = isEmptied ? 'it is empty' : findDamage(database, path);
    let setAside: SetAside | undefined;
    if (damage !== undefined) {
      const aside = `${path}.corrupt-${new Date().toISOString().replace(/[-:.]/g, '')}`;
      for (const suffix of ['', '-wal', '-shm', '-journal'])
        if (existsSync(path + suffix)) renameSync(path + suffix, aside + suffix);
      database.close();
      log.error(`The store is corrupt (${damage}). It is now ${aside}, and lastseen starts with an empty one.`);
      setAside = { path: aside, damage: truncate(singleLine(damage), 200) };
      database = openDatabase(createPrivately(path));
    }
    const close = (): void => {
      try {
        // Leaves one complete file, which can be copied, and read again even when the disk is full.
        database.exec('PRAGMA journal_mode = DELETE');
      } catch {
        // The write-ahead log then stays, and the next start reads it.
      }
      database.close();
      holder.close();
    };
    return { database: { ...database, close }, setAside };
  } catch (error) {
    holder.close();
    throw error;
  }
}
