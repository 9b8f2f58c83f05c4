import { basename, dirname, sep } from 'node:path';
import type { Loaded } from '../../config/load.js';
import { editsTo } from './edits.js';
import { tryReading, type Files, type Reading } from './files.js';

const isBelow = (path: string, directory: string): boolean => path.startsWith(directory + sep);

/** Those that last worked and are gone, unless the main file has plainly stopped asking for them. */
export function findLostFiles({ included }: Loaded, files: Files): string[] {
  const { last, machine } = files;
  const missing = last?.missingFrom(included) ?? [];
  if (!last || missing.length === 0 || last.newlyUnmatchedIn(included).length > 0) return missing;
  const { asked } = tryReading(files, last.on(machine));
  return missing.filter((path) => asked.has(path));
}

/** The mount point above the file, if nothing is mounted there now. */
export function unmountedAbove(path: string, { last, machine }: Files): string | undefined {
  return last?.mountPoints.find((directory) => isBelow(path, directory) && !machine.isMountPoint?.(directory));
}

/** The files that show in a mount point while its disk is away, and differ from the disk's. */
export function findUncoveredFiles({ asked }: Reading, files: Files): string[] {
  const beneath = [...asked.keys()].filter((path) => unmountedAbove(path, files) !== undefined);
  return files.last ? [...editsTo(beneath, files.last, files.machine).keys()] : [];
}

/** Whether a lost file has gone with all those around it, and not just been deleted. */
export function hasGoneWithItsDisk(path: string, { included }: Loaded, files: Files): boolean {
  const hasFiles = (directory: string): boolean => [...included.contents.keys()].some((it) => isBelow(it, directory));
  const unmounted = unmountedAbove(path, files);
  if (unmounted !== undefined && !hasFiles(unmounted)) return true;

  let gone = path;
  while (files.machine.list(dirname(gone)) === undefined && gone !== dirname(gone)) gone = dirname(gone);
  const isDanglingLink = files.machine.list(dirname(gone))?.includes(basename(gone)) ?? false;
  return isDanglingLink || !hasFiles(dirname(gone));
}
