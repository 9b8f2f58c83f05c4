import { dirname, sep } from 'node:path';
import { UsageError } from '../common/errors.js';
import type { Problem } from '../common/problem.js';
import { someOf } from '../common/text.js';
import { loadConfig, type Loaded, type LoadOptions } from '../config/load.js';
import type { Machine } from '../config/source.js';
import { slipsProblem } from './hints.js';
import type { LastIncluded } from './last-included.js';

/** Where the daemon's configuration comes from. */
export interface Files {
  readonly path: string;
  readonly machine: Machine;
  readonly options: LoadOptions;
  readonly last: LastIncluded | undefined;
}

export interface FirstLoad extends Loaded {
  /** What the start has put up with. A reload takes no file that has it. */
  readonly problem: Problem | undefined;
}

const WITH_OLD_FILES = 'lastseen has started with its included files as they last worked, because of this:';

/** The main file as it is now, with the included ones as they last worked. Undefined if those do not fit. */
function loadWithOldFiles({ path, machine, options, last }: Files): Loaded | undefined {
  try {
    return last && loadConfig(path, machine, { ...options, toleratesSlips: true, includeFrom: last.on(machine) });
  } catch (error) {
    if (error instanceof UsageError) return undefined;
    throw error;
  }
}

/** Those that last worked, that the main file still asks for, and that are gone. */
function findLostFiles({ included }: Loaded, files: Files): string[] {
  const missing = files.last?.paths.filter((path) => !included.contents.has(path)) ?? [];
  const earlier = missing.length > 0 ? loadWithOldFiles(files)?.included : undefined;
  // The old files may need a secret that has gone with them.
  if (!earlier) return included.unmatched.length > 0 ? missing : [];
  return missing.filter((path) => earlier.contents.has(path));
}

/** Whether the nearest directory above it that is left has no included file, as a mount point without its disk has not. */
function isInEmptiedDirectory(path: string, { included }: Loaded, machine: Machine): boolean {
  let directory = dirname(path);
  while (machine.list(directory) === undefined && directory !== dirname(directory)) directory = dirname(directory);
  return ![...included.contents.keys()].some((it) => it.startsWith(directory + sep));
}

/** Throws if the files have an error, or have lost a directory's monitors. */
export function loadForReload(files: Files): Loaded {
  const loaded = loadConfig(files.path, files.machine, files.options);
  const lost = findLostFiles(loaded, files).find((path) => isInEmptiedDirectory(path, loaded, files.machine));
  if (lost === undefined) return loaded;
  throw new UsageError(
    `${dirname(lost)} has lost all its included files. Put them back, or mount it. If they are meant to go, leave one with only a header line or {}, or change "Include".`,
  );
}

function withProblem(loaded: Loaded, cause: string, remedy: string): FirstLoad {
  return { ...loaded, warnings: [...loaded.warnings, cause], problem: { kind: 'configuration', cause, remedy } };
}

function startDespite(error: UsageError, files: Files): FirstLoad {
  const earlier = loadWithOldFiles(files);
  // The main file may now name another directory, of which nothing is known.
  const hasMoved =
    earlier?.included.unmatched.length && earlier.included.contents.size < (files.last?.paths.length ?? 0);
  if (!earlier || hasMoved) throw error;
  return withProblem(earlier, `${WITH_OLD_FILES} ${error.message.split('\n')[0]}`, 'Put that right, and reload.');
}

/** Nobody watches a boot. So a half-filled row, or a file that is gone, does not end any monitoring until a reload. */
export function loadForStart(files: Files): FirstLoad {
  let present: Loaded;
  try {
    present = loadConfig(files.path, files.machine, { ...files.options, toleratesSlips: true });
  } catch (error) {
    if (error instanceof UsageError) return startDespite(error, files);
    throw error;
  }
  const lost = findLostFiles(present, files);
  const known = new Set(files.last?.paths);
  const added = [...present.included.contents.keys()].filter((path) => !known.has(path));
  const areRenamed = added.length >= lost.length;
  if (areRenamed) return { ...present, problem: slipsProblem(present.slips) };
  const [fault, remedy] = [
    `no file is at ${someOf(lost)}.`,
    'Put it back or mount it, unless that is meant. Then reload.',
  ];
  const earlier = loadWithOldFiles(files);
  if (earlier) return withProblem(earlier, `${WITH_OLD_FILES} ${fault}`, remedy);
  return withProblem(present, `lastseen has started without some of its monitors, since ${fault}`, remedy);
}
