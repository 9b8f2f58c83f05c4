import type { Loaded } from '../../config/load.js';
import { tryReading, type Files, type Reading } from './files.js';

// The main file as it is now, with some or all of the included ones as they last worked.

/** A file that cannot be read at all ends a reading, so each such file takes one of its own. */
const MOST_READINGS = 10;

/** If "Include" now looks in another place, the old files cannot stand for what is there. */
function unlessMoved(loaded: Loaded | undefined, { last }: Files): Loaded | undefined {
  if (!loaded || !last) return undefined;
  const haveMoved = last.hasNewUnmatchedPattern(loaded.included) && last.missingFrom(loaded.included).length > 0;
  return haveMoved ? undefined : loaded;
}

/** Undefined if they do not fit the main file. */
export function withAllReverted(files: Files): Loaded | undefined {
  return files.last && unlessMoved(tryReading(files, files.last.on(files.machine)).loaded, files);
}

function filesAtFault({ error, asked }: Reading): string[] {
  const lines = error?.message.split('\n') ?? [];
  return [...asked].flatMap(([path, name]) => (lines.some((line) => line.startsWith(`${name}:`)) ? path : []));
}

/** Only those that are `gone` or have an error are reverted. Undefined if that does not help. */
export function withFaultyReverted(files: Files, gone: readonly string[]): Loaded | undefined {
  const reverted = new Set(gone);
  const isReverted = (path: string): boolean => reverted.has(path);
  for (let readings = 0; readings < MOST_READINGS && files.last; readings++) {
    const reading = tryReading(files, files.last.on(files.machine, isReverted));
    const faulty = filesAtFault(reading).filter((path) => !isReverted(path));
    if (faulty.length === 0) return unlessMoved(reading.loaded, files);
    for (const path of faulty) reverted.add(path);
  }
  return undefined;
}

function namesIn({ config }: Loaded): Set<string> {
  return new Set(config.monitors.map(({ name }) => name));
}

/** A monitor that has kept its name or its address is still there. */
export function hasEveryMonitorOf(whole: Loaded, part: Loaded): boolean {
  const [names, addresses] = [namesIn(whole), new Set(whole.config.monitors.map(({ address }) => address))];
  return part.config.monitors.every(({ name, address }) => names.has(name) || addresses.has(address));
}

/** Whether a mixture of old and new files has a monitor twice that none of the `unmixed` readings has, since its row has moved. */
export function hasDoubles(mixed: Loaded, unmixed: readonly (Loaded | undefined)[]): boolean {
  const doublesIn = (loaded: Loaded): number =>
    loaded.slips.length + loaded.config.monitors.length - namesIn(loaded).size;
  return unmixed.every((other) => !other || doublesIn(mixed) > doublesIn(other));
}
