import { basename, dirname, resolve, sep } from 'node:path';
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
  /** The files that last worked must still be kept for the next start. */
  readonly lacksFiles?: boolean;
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

/** Whether it has gone with all the files around it: the nearest directory that is left has none, or a link leads nowhere. */
function hasGoneWithItsDisk(path: string, { included }: Loaded, machine: Machine): boolean {
  let gone = path;
  while (machine.list(dirname(gone)) === undefined && gone !== dirname(gone)) gone = dirname(gone);
  const directory = dirname(gone);
  const isDanglingLink = machine.list(directory)?.includes(basename(gone)) ?? false;
  return isDanglingLink || ![...included.contents.keys()].some((it) => it.startsWith(directory + sep));
}

/** Whether each of its monitors is still there, by name or by address, as when a file has only been renamed. */
function livesOnIn(earlier: Loaded, present: Loaded): boolean {
  const marks = new Set(present.config.monitors.flatMap(({ name, address }) => [name, address]));
  return earlier.config.monitors.every(({ name, address }) => marks.has(name) || marks.has(address));
}

/** Throws if the files have an error, or have lost a directory's monitors. */
export function loadForReload(files: Files): Loaded {
  const loaded = loadConfig(files.path, files.machine, files.options);
  const lost = findLostFiles(loaded, files).find((path) => hasGoneWithItsDisk(path, loaded, files.machine));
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
  const paths = files.last?.paths ?? [];
  const isInOldFile = paths.includes(resolve(error.message.split(':')[0] ?? ''));
  // If they have moved to another directory, the copies would stand for none of them.
  const mayHaveMoved = !isInOldFile && paths.some((path) => !earlier?.included.contents.has(path));
  if (!earlier || mayHaveMoved) throw error;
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
  const earlier = lost.length > 0 ? loadWithOldFiles(files) : undefined;
  if (lost.length === 0 || (earlier && livesOnIn(earlier, present)))
    return { ...present, problem: slipsProblem(present.slips) };
  const [fault, remedy] = [
    `no file is at ${someOf(lost)}.`,
    'Put it back or mount it, unless that is meant. Then reload.',
  ];
  if (earlier) return withProblem(earlier, `${WITH_OLD_FILES} ${fault}`, remedy);
  const cause = `lastseen has started without some of its monitors, since ${fault}`;
  return { ...withProblem(present, cause, remedy), lacksFiles: true };
}
