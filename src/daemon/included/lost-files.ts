import { basename, dirname, sep } from 'node:path';
import type { Loaded } from '../../config/load.js';
import { tryReading, type Files } from './files.js';

/** Those that last worked and are gone, unless the main file has plainly stopped asking for them. */
export function findLostFiles({ included }: Loaded, files: Files): string[] {
  const { last, machine } = files;
  const missing = last?.missingFrom(included) ?? [];
  if (!last || missing.length === 0 || last.hasNewUnmatchedPattern(included)) return missing;
  const { asked } = tryReading(files, last.on(machine));
  return missing.filter((path) => asked.has(path));
}

/** Whether a lost file has gone with all those around it, and not just been deleted. */
export function hasGoneWithItsDisk(path: string, { included }: Loaded, { machine, last }: Files): boolean {
  let gone = path;
  while (machine.list(dirname(gone)) === undefined && gone !== dirname(gone)) gone = dirname(gone);
  const left = dirname(gone);
  const isDanglingLink = machine.list(left)?.includes(basename(gone)) ?? false;
  const hasLostMountPoint = last?.mountPoints.some((it) => it.length > left.length && path.startsWith(it + sep));
  const isLeftEmpty = ![...included.contents.keys()].some((it) => it.startsWith(left + sep));
  return isDanglingLink || hasLostMountPoint === true || isLeftEmpty;
}
