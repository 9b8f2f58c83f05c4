import { constants, lstat, open, type FileHandle } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { codeOf } from '../common/errors.js';
import type { Account } from '../system/privileges.js';
import type { Values } from '../common/placeholders.js';
import { fill, PLACEHOLDER } from './placeholders.js';

// Without O_NONBLOCK, a planted FIFO would hold a thread for ever.
const FLAGS = constants.O_APPEND | constants.O_NOFOLLOW | constants.O_NONBLOCK;

const CAUSES: Readonly<Record<string, string>> = {
  ELOOP: 'is a symbolic link, which is never followed',
  ENOENT: 'is in a directory that does not exist',
  EACCES: "is not writable by lastseen's user",
  EROFS: 'is read-only here; under systemd, add its directory to ReadWritePaths',
};

export interface FilePlace {
  readonly path: string;
  /** The directory that the configuration names. Those below it come from values, and must not be links either. */
  readonly root: string;
}

/** No value can add a directory, or climb out of one. */
export function placeOf(template: string, values?: Values): FilePlace {
  const path = values ? fill(template, values, (value) => value.replace(/[/\p{Cc}]|^\.|^$/gu, '_')) : template;
  return { path: resolve(path), root: resolve(dirname(`${template.split(PLACEHOLDER)[0]}x`)) };
}

async function openOrCreate(
  { path, root }: FilePlace,
  access: number,
  owner: Account | undefined,
): Promise<FileHandle> {
  for (let directory = dirname(path); directory.length > root.length; directory = dirname(directory)) {
    if ((await lstat(directory)).isSymbolicLink()) throw Object.assign(new Error(), { code: 'ELOOP' });
  }
  const created = await open(path, FLAGS | access | constants.O_CREAT | constants.O_EXCL, 0o666).catch(
    (error: unknown) => {
      if (codeOf(error) !== 'EEXIST') throw error;
    },
  );
  if (!created) return open(path, FLAGS | access);
  // The start has warned if this is not allowed, and the line matters more than the owner.
  // The daemon's group keeps write access, or it could never add a second line.
  if (owner)
    await (
      process.getuid?.() === 0
        ? created.chown(owner.uid, owner.gid)
        : created.chmod(0o660).then(() => created.chown(owner.uid, -1))
    ).catch(() => undefined);
  return created;
}

const turns = new Map<string, Promise<unknown>>();

/** Opens the file afresh, so that rotation needs no signal, and lets one user at it at a time. */
export function withFile<T>(
  place: FilePlace,
  access: 'write' | 'read-write',
  owner: Account | undefined,
  use: (file: FileHandle, size: number) => Promise<T>,
): Promise<T> {
  const { path } = place;
  const take = async (): Promise<T> => {
    const file = await openOrCreate(place, access === 'write' ? constants.O_WRONLY : constants.O_RDWR, owner).catch(
      (error: unknown) => {
        throw new Error(`${path} ${CAUSES[codeOf(error) ?? ''] ?? `cannot be opened (${codeOf(error)})`}`);
      },
    );
    try {
      const status = await file.stat();
      if (!status.isFile()) throw new Error(`${path} is not a regular file`);
      return await use(file, status.size);
    } finally {
      await file.close();
    }
  };
  const result = (turns.get(path) ?? Promise.resolve()).then(take);
  const turn: Promise<unknown> = result
    .catch(() => undefined)
    .then(() => turns.get(path) === turn && turns.delete(path));
  turns.set(path, turn);
  return result;
}
