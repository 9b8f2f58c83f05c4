import { basename, dirname, sep } from 'node:path';
import type { Loaded } from '../../config/load.js';
import { editsTo, type Edit } from './edits.js';
import { tryReading, type Files, type Reading } from './files.js';

// What becomes of a.csv, which last worked and is gone:
//
// | if                                    | a reload           | a start                             |
// | ------------------------------------- | ------------------ | ----------------------------------- |
// | a new file has the same bytes         | takes the new      | takes the new                       |
// | other files have all of its addresses | takes those        | takes those                         |
// | others have some of them, or none     | takes those        | goes on with the copies of them all |
// | its disk is away                      | is refused         | goes on with its copy               |

const isBelow = (path: string, directory: string): boolean => path.startsWith(directory + sep);

/** Those that last worked and are gone, unless the main file has plainly stopped asking for them. */
export function findLostFiles({ included }: Loaded, files: Files): string[] {
  const { last, machine } = files;
  const missing = last?.missingFrom(included) ?? [];
  if (!last || missing.length === 0 || last.newlyUnmatchedIn(included).length > 0) return missing;
  const { asked } = tryReading(files, last.allOn(machine));
  return missing.filter((path) => asked.has(path));
}

/** The mount point above the file, if nothing is mounted there now. */
export function unmountedAbove(path: string, { last, machine }: Files): string | undefined {
  return last?.mountPoints.find((directory) => isBelow(path, directory) && !machine.isMountPoint?.(directory));
}

/** For a start: those that are lost, unless their rows are all in other files now, as after a rename or a merge. */
export function findFilesToRestore(present: Reading, files: Files): string[] {
  const { last, machine } = files;
  // A reading that fails does not show which files are still asked for.
  const lost = present.error ? (last?.goneFrom(machine) ?? []) : findLostFiles(present.loaded, files);
  if (!last || lost.length === 0) return [];
  const edits = editsTo([...last.paths, ...present.asked.keys()], last, machine);
  const elsewhere = new Set([...edits.values()].flatMap(({ gained }) => [...gained]));
  const hasMoved = (edit: Edit | undefined): boolean =>
    edit?.isGone === true && edit.lost.size > 0 && [...edit.lost].every((address) => elsewhere.has(address));
  return lost.filter((path) => !hasMoved(edits.get(path)) || unmountedAbove(path, files) !== undefined);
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
