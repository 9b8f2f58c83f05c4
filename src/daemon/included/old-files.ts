import type { Loaded } from '../../config/load.js';
import { addressesIn, contentOn, editsTo, partnersOf, type Edit } from './edits.js';
import { tryReading, type Files, type Reading } from './files.js';
import type { LastIncluded } from './last-included.js';

// The main file as it is now, with some or all of the included ones as they last worked.

/** A file that cannot be read at all ends a reading, so each such file takes one of its own. */
const MOST_READINGS = 10;

interface Reverted {
  readonly loaded: Loaded;
  readonly paths: ReadonlySet<string>;
}

function filesAtFault({ error, asked }: Reading): string[] {
  return [...asked].flatMap(([path, name]) => (error?.errors.some((line) => line.startsWith(`${name}:`)) ? path : []));
}

/** The files that are gone since they have been renamed, or merged into others. */
function dissolved(edits: ReadonlyMap<string, Edit>, { machine, path: main }: Files): Set<string> {
  const gained = [...edits.values()].flatMap((edit) => [...edit.gained]);
  const elsewhere = new Set([...gained, ...addressesIn(contentOn(machine, main))]);
  const hasMoved = ({ isGone, lost }: Edit): boolean =>
    isGone && lost.size > 0 && [...lost].every((address) => elsewhere.has(address));
  return new Set([...edits].flatMap(([path, edit]) => (hasMoved(edit) ? path : [])));
}

/** Reverts those that are `lost`, then those with an error, and with each its partners, until a reading needs no more. */
function withSomeReverted(
  files: Files,
  last: LastIncluded,
  lost: readonly string[],
  present: Reading,
): Reverted | undefined {
  const known = new Set([...last.paths, ...present.asked.keys()]);
  const moved = dissolved(editsTo(known, last, files.machine), files);
  const paths = new Set(lost.filter((path) => !moved.has(path)));
  for (let readings = 0; readings < MOST_READINGS; readings++) {
    const reading = tryReading(files, last.on(files.machine, paths));
    for (const path of reading.asked.keys()) known.add(path);
    const partners = partnersOf(paths, editsTo(known, last, files.machine));
    const more = [...filesAtFault(reading), ...partners].filter((path) => !paths.has(path));
    if (more.length === 0) return reading.loaded && { loaded: reading.loaded, paths };
    for (const path of more) paths.add(path);
  }
  return undefined;
}

/** Undefined if the old files do not fit the main one, or "Include" now names new ones in their place. */
export function withOldFiles(files: Files, lost: readonly string[], present: Reading): Loaded | undefined {
  const { last, machine } = files;
  if (!last) return undefined;
  const some = withSomeReverted(files, last, lost, present);
  const loaded = some?.loaded ?? tryReading(files, last.on(machine)).loaded;
  if (!loaded) return undefined;
  const { included } = loaded;
  const isEmptyStandIn = (path: string): boolean => !last.has(path) && included.contents.has(path);
  const lacksNewFiles = last.newlyUnmatchedIn(included).length > 0 || [...(some?.paths ?? [])].some(isEmptyStandIn);
  const lacksOldFiles = last.missingFrom(included).length > 0;
  return lacksNewFiles && lacksOldFiles ? undefined : loaded;
}
