import { dirname } from 'node:path';
import { UsageError } from '../common/errors.js';
import type { Problem } from '../common/problem.js';
import { quote, someOf } from '../common/text.js';
import { loadConfig, type Loaded } from '../config/load.js';
import { slipsProblem } from './hints.js';
import { tryReading, type Files } from './included/files.js';
import {
  findFilesToRestore,
  findLostFiles,
  findUncoveredFiles,
  hasGoneWithItsDisk,
  unmountedAbove,
} from './included/lost-files.js';
import { withOldFiles } from './included/old-files.js';

export interface FirstLoad extends Loaded {
  /** What the start has put up with. A reload takes no file that has it. */
  readonly problem: Problem | undefined;
  /** The files that last worked must still be kept for the next start. */
  readonly lacksFiles?: boolean;
}

const WITH_OLD_FILES = 'lastseen has started with included files as they last worked, because of this:';
const WITHOUT_SOME = 'lastseen may have started without some of its monitors:';

/** Throws if the files have an error, or if a pattern or a disk has lost all that it had. A file may be deleted. */
export function loadForReload(files: Files): Loaded {
  const loaded = loadConfig(files.path, files.machine, files.options);
  const lost = findLostFiles(loaded, files);
  const away = lost.find((path) => hasGoneWithItsDisk(path, loaded, files));
  if (away !== undefined)
    throw new UsageError(
      `${dirname(away)} has lost all its included files. Check "Include", and put them back or mount it. If they are meant to go, leave one with only a header line or {}, or take out the pattern that matches nothing.`,
    );
  const [pattern] = files.last?.newlyUnmatchedIn(loaded.included) ?? [];
  if (pattern !== undefined && lost.length > 0)
    throw new UsageError(
      `"Include" no longer finds ${someOf(lost)}, and ${quote(pattern)} matches nothing. Correct that, or take it out for this reload.`,
    );
  return loaded;
}

function withProblem(loaded: Loaded, cause: string, remedy: string): FirstLoad {
  const causes = [cause, slipsProblem(loaded.slips)?.cause].filter(Boolean).join(' ');
  return {
    ...loaded,
    warnings: [...loaded.warnings, cause],
    problem: { kind: 'configuration', cause: causes, remedy },
  };
}

function describeLoss(lost: readonly string[], [uncovered]: readonly string[], files: Files): string {
  return uncovered === undefined
    ? `"Include" no longer finds ${someOf(lost)}.`
    : `nothing is mounted on ${unmountedAbove(uncovered, files)}.`;
}

/** Nobody watches a boot. So a half-filled row, or a file that is gone, does not end any monitoring until a reload. */
export function loadForStart(files: Files): FirstLoad {
  const present = tryReading(files);
  const uncovered = findUncoveredFiles(present, files);
  const lost = findFilesToRestore(present, files);
  if (present.loaded && lost.length + uncovered.length === 0)
    return { ...present.loaded, problem: slipsProblem(present.loaded.slips) };

  const reverted = withOldFiles(files, [...uncovered, ...lost], present);
  const loaded = reverted ?? present.loaded;
  if (!loaded) throw new UsageError(present.error?.message);
  const lacksFiles = !reverted || lost.some((path) => !reverted.included.contents.has(path));
  const fault = present.error?.errors[0] ?? describeLoss(lost, uncovered, files);
  const remedy = present.error ? 'Put that right, and reload.' : 'Put that right, unless it is meant. Then reload.';
  return { ...withProblem(loaded, `${lacksFiles ? WITHOUT_SOME : WITH_OLD_FILES} ${fault}`, remedy), lacksFiles };
}
