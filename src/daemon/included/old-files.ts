import type { Loaded } from '../../config/load.js';
import { editsTo, partnersOf } from './edits.js';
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

/** Reverts those that are `lost`, then those with an error, and with each its partners, until a reading needs no more. */
function withSomeReverted(
  files: Files,
  last: LastIncluded,
  lost: readonly string[],
  present: Reading,
): Reverted | undefined {
  const known = new Set([...last.paths, ...present.asked.keys()]);
  const paths = new Set(lost);
  for (let readings = 0; readings < MOST_READINGS; readings++) {
    const reading = tryReading(files, last.someOn(files.machine, paths));
    for (const path of reading.asked.keys()) known.add(path);
    const partners = partnersOf(paths, editsTo(known, last, files.machine));
    const more = [...filesAtFault(reading), ...partners].filter((path) => !paths.has(path));
    if (more.length === 0) return reading.loaded && { loaded: reading.loaded, paths };
    for (const path of more) paths.add(path);
  }
  return undefined;
}

/** As after `sites/*` has become `routers/*`, whose only file is broken: the old are not asked for, and the new left out. */
function hasIncludeMoved({ loaded: { included }, paths }: Reverted, last: LastIncluded): boolean {
  const isNamedAndLeftOut = (path: string): boolean => !last.has(path) && included.contents.has(path);
  const lacksNewFiles = last.newlyUnmatchedIn(included).length > 0 || [...paths].some(isNamedAndLeftOut);
  return lacksNewFiles && last.missingFrom(included).length > 0;
}

function withAllReverted(files: Files, last: LastIncluded): Reverted | undefined {
  const { loaded } = tryReading(files, last.allOn(files.machine));
  return loaded && { loaded, paths: new Set(last.paths) };
}

/** Undefined if the old files do not fit the main one, or cannot stand for those that it now names. */
export function withOldFiles(files: Files, lost: readonly string[], present: Reading): Loaded | undefined {
  const { last } = files;
  if (!last) return undefined;
  const reverted = withSomeReverted(files, last, lost, present) ?? withAllReverted(files, last);
  return reverted && !hasIncludeMoved(reverted, last) ? reverted.loaded : undefined;
}
