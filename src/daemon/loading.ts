import { basename, dirname, resolve, sep } from 'node:path';
import { messageOf, UsageError } from '../common/errors.js';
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

/** The main file as it is now, with the included ones as they last worked. Undefined if those do not fit it. */
function loadWithOldFiles({ path, machine, options, last }: Files): Loaded | undefined {
  if (!last) return undefined;
  try {
    const loaded = loadConfig(path, machine, { ...options, toleratesSlips: true, includeFrom: last.on(machine) });
    const haveMoved = last.hasNewUnmatchedPattern(loaded.included) && last.missingFrom(loaded.included).length > 0;
    return haveMoved ? undefined : loaded;
  } catch (error) {
    if (error instanceof UsageError) return undefined;
    throw error;
  }
}

/** Those that the main file would include if they were still there, whether or not they fit it. */
function oldFilesAskedFor({ path, machine, options, last }: Files): Set<string> {
  const [asked, old] = [new Set<string>(), last?.on(machine) ?? machine];
  const read: Machine['read'] = (file, limit) => {
    asked.add(resolve(file));
    return old.read(file, limit);
  };
  try {
    loadConfig(path, machine, { ...options, includeFrom: { ...old, read } });
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
  }
  return asked;
}

function hasEveryAddressOf(whole: Loaded, part: Loaded): boolean {
  const addresses = new Set(whole.config.monitors.map(({ address }) => address));
  return part.config.monitors.every(({ address }) => addresses.has(address));
}

/** Those that last worked and are gone, unless the main file has plainly stopped asking for them. */
function findLostFiles({ included }: Loaded, files: Files): string[] {
  const missing = files.last?.missingFrom(included) ?? [];
  if (missing.length === 0 || files.last?.hasNewUnmatchedPattern(included)) return missing;
  const asked = oldFilesAskedFor(files);
  return missing.filter((path) => asked.has(path));
}

/** Whether it has gone with all the files around it: the nearest directory that is left has none, or a link leads nowhere. */
function hasGoneWithItsDisk(path: string, { included }: Loaded, machine: Machine): boolean {
  let gone = path;
  while (machine.list(dirname(gone)) === undefined && gone !== dirname(gone)) gone = dirname(gone);
  const directory = dirname(gone);
  const isDanglingLink = machine.list(directory)?.includes(basename(gone)) ?? false;
  return isDanglingLink || ![...included.contents.keys()].some((it) => it.startsWith(directory + sep));
}

/** Throws if the files have an error, or if a pattern or a directory has lost all that it had. One file may be deleted. */
export function loadForReload(files: Files): Loaded {
  const loaded = loadConfig(files.path, files.machine, files.options);
  const hasLostPattern = files.last?.hasNewUnmatchedPattern(loaded.included);
  const lost = findLostFiles(loaded, files).find(
    (it) => hasLostPattern || hasGoneWithItsDisk(it, loaded, files.machine),
  );
  if (lost === undefined) return loaded;
  throw new UsageError(
    `${dirname(lost)} has lost all its included files. Check "Include", and put them back or mount it. If they are meant to go, leave one with only a header line or {}, or take out the pattern that matches nothing.`,
  );
}

function withProblem(loaded: Loaded, cause: string, remedy: string): FirstLoad {
  return { ...loaded, warnings: [...loaded.warnings, cause], problem: { kind: 'configuration', cause, remedy } };
}

/** Nobody watches a boot. So a half-filled row, or a file that is gone, does not end any monitoring until a reload. */
export function loadForStart(files: Files): FirstLoad {
  let present: Loaded;
  try {
    present = loadConfig(files.path, files.machine, { ...files.options, toleratesSlips: true });
  } catch (error) {
    const earlier = error instanceof UsageError ? loadWithOldFiles(files) : undefined;
    if (!earlier) throw error;
    return withProblem(earlier, `${WITH_OLD_FILES} ${messageOf(error).split('\n')[0]}`, 'Put that right, and reload.');
  }
  const lost = findLostFiles(present, files);
  if (lost.length === 0) return { ...present, problem: slipsProblem(present.slips) };
  const [fault, remedy] = [
    `"Include" no longer finds ${someOf(lost)}.`,
    'Put that right, unless it is meant. Then reload.',
  ];
  const earlier = loadWithOldFiles(files);
  // The monitors of a file that was deleted may have moved, and the old files would then lack or double them.
  const isDiskAway = lost.some((path) => hasGoneWithItsDisk(path, present, files.machine));
  const fits = earlier && earlier.slips.length <= present.slips.length;
  if (fits && (isDiskAway || hasEveryAddressOf(earlier, present)))
    return withProblem(earlier, `${WITH_OLD_FILES} ${fault}`, remedy);
  return {
    ...withProblem(present, `lastseen may have started without some of its monitors: ${fault}`, remedy),
    lacksFiles: true,
  };
}
