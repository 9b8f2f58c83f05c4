import { dirname } from 'node:path';
import { UsageError } from '../common/errors.js';
import type { Problem } from '../common/problem.js';
import { someOf } from '../common/text.js';
import { loadConfig, type Loaded } from '../config/load.js';
import { slipsProblem } from './hints.js';
import { tryReading, type Files } from './included/files.js';
import { findLostFiles, hasGoneWithItsDisk } from './included/lost-files.js';
import { hasDoubles, hasEveryMonitorOf, withAllReverted, withFaultyReverted } from './included/old-files.js';

export interface FirstLoad extends Loaded {
  /** What the start has put up with. A reload takes no file that has it. */
  readonly problem: Problem | undefined;
  /** The files that last worked must still be kept for the next start. */
  readonly lacksFiles?: boolean;
}

const WITH_OLD_FILES = 'lastseen has started with included files as they last worked, because of this:';

/** Throws if the files have an error, or if a pattern or a disk has lost all that it had. A file may be deleted. */
export function loadForReload(files: Files): Loaded {
  const loaded = loadConfig(files.path, files.machine, files.options);
  const hasLostPattern = files.last?.hasNewUnmatchedPattern(loaded.included);
  const lost = findLostFiles(loaded, files).find((it) => hasLostPattern || hasGoneWithItsDisk(it, loaded, files));
  if (lost === undefined) return loaded;
  throw new UsageError(
    `${dirname(lost)} has lost all its included files. Check "Include", and put them back or mount it. If they are meant to go, leave one with only a header line or {}, or take out the pattern that matches nothing.`,
  );
}

function withProblem(loaded: Loaded, cause: string, remedy: string): FirstLoad {
  return { ...loaded, warnings: [...loaded.warnings, cause], problem: { kind: 'configuration', cause, remedy } };
}

/** The files that work count as they are now, unless that would lose or double a monitor. */
function startDespiteError(error: UsageError, files: Files): FirstLoad {
  const old = withAllReverted(files);
  const mixed = withFaultyReverted(files, files.last?.goneFrom(files.machine) ?? []);
  const isWorseThanOld = mixed && old && (hasDoubles(mixed, [old]) || !hasEveryMonitorOf(mixed, old));
  const chosen = isWorseThanOld ? old : (mixed ?? old);
  if (!chosen) throw error;
  return withProblem(chosen, `${WITH_OLD_FILES} ${error.message.split('\n')[0]}`, 'Put that right, and reload.');
}

/** Undefined if the monitors of the `lost` files have moved to others, or the files no longer fit the main one. */
function withLostFilesBack(lost: readonly string[], present: Loaded, files: Files): Loaded | undefined {
  const [mixed, old] = [withFaultyReverted(files, lost), withAllReverted(files)];
  if (mixed && !hasDoubles(mixed, [old, present])) return mixed;

  // Some have moved. All the old files will do if the rest are still needed, or if nothing is new.
  if (!old || old.slips.length > present.slips.length) return undefined;
  const isDiskAway = lost.some((path) => hasGoneWithItsDisk(path, present, files));
  return isDiskAway || hasEveryMonitorOf(old, present) ? old : undefined;
}

function startDespiteLoss(lost: readonly string[], present: Loaded, files: Files): FirstLoad {
  const fault = `"Include" no longer finds ${someOf(lost)}.`;
  const remedy = 'Put that right, unless it is meant. Then reload.';
  const restored = withLostFilesBack(lost, present, files);
  const isWhole = restored && lost.every((path) => restored.included.contents.has(path));
  if (isWhole) return withProblem(restored, `${WITH_OLD_FILES} ${fault}`, remedy);
  const cause = `lastseen may have started without some of its monitors: ${fault}`;
  return { ...withProblem(restored ?? present, cause, remedy), lacksFiles: true };
}

/** Nobody watches a boot. So a half-filled row, or a file that is gone, does not end any monitoring until a reload. */
export function loadForStart(files: Files): FirstLoad {
  const present = tryReading(files);
  if (present.error) return startDespiteError(present.error, files);
  const lost = findLostFiles(present.loaded, files);
  if (lost.length > 0) return startDespiteLoss(lost, present.loaded, files);
  return { ...present.loaded, problem: slipsProblem(present.loaded.slips) };
}
