import { dirname } from 'node:path';
import { UsageError } from '../common/errors.js';
import type { Problem } from '../common/problem.js';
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

/** The main file as it is now, with the included ones as they last worked. Undefined if those do not fit. */
function loadWithOldFiles({ path, machine, options, last }: Files): Loaded | undefined {
  try {
    return last && loadConfig(path, machine, { ...options, toleratesSlips: true, includeFrom: last.on(machine) });
  } catch (error) {
    if (error instanceof UsageError) return undefined;
    throw error;
  }
}

/** A directory that the main file still asks for and that has lost all its files, as when a disk is not mounted. */
function findEmptiedDirectory({ included }: Loaded, files: Files): string | undefined {
  const inUse = new Set([...included.contents.keys()].map(dirname));
  for (const directory of inUse) inUse.add(dirname(directory));
  const unusedAmong = (paths: Iterable<string>): string[] => [...paths].map(dirname).filter((it) => !inUse.has(it));
  if (unusedAmong(files.last?.paths ?? []).length === 0) return undefined;
  const earlier = loadWithOldFiles(files)?.included;
  if (!earlier) return undefined;
  // A directory below `**` that is gone, while others are left, has been removed or renamed.
  const hasLostPattern = included.unmatched.length > earlier.unmatched.length;
  return unusedAmong(earlier.contents.keys()).find((it) => hasLostPattern || files.machine.list(it) !== undefined);
}

/** Throws if the files have an error, or have lost a directory's monitors. */
export function loadFiles(files: Files): Loaded {
  const loaded = loadConfig(files.path, files.machine, files.options);
  const emptied = findEmptiedDirectory(loaded, files);
  if (emptied === undefined) return loaded;
  throw new UsageError(
    `${emptied} has lost all its included files. Put them back, or mount it. If they are meant to go, leave one with only a header line or {}, or change "Include".`,
  );
}

/** A half-filled row must not end the monitoring at the next boot, so a start then does as a reload that is refused. */
export function loadForStart(files: Files): FirstLoad {
  try {
    const loaded = loadFiles({ ...files, options: { ...files.options, toleratesSlips: true } });
    return { ...loaded, problem: slipsProblem(loaded.slips) };
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    const earlier = loadWithOldFiles(files);
    const hasAllOldFiles = files.last?.paths.every((path) => earlier?.included.contents.has(path));
    if (!earlier || !hasAllOldFiles) throw error;
    const cause = `lastseen has started with its included files as they last worked, because of this: ${error.message.split('\n')[0]}`;
    const problem: Problem = { kind: 'configuration', cause, remedy: 'Put that right, and reload.' };
    return { ...earlier, warnings: [...earlier.warnings, cause], problem };
  }
}
