import { walk, type Breathe } from '../common/lists.js';
import { SOURCE_WORDS, type Sightings } from '../heartbeat/sightings.js';
import type { Monitor } from '../monitor/monitor.js';
import type { Progress, SavedProgress } from '../monitor/progress.js';
import type { Store } from '../store/store.js';

// What changes too often for a row each time is saved as fixed little-endian records, in two documents. `sightings` has
// every monitor and is written rarely. `progress` has the few that are on their way to a change, and is kept current.
const SIGHTING = { id: 0, heardAt: 4, source: 12, size: 32 };
const PROGRESS = { streak: 32, silence: 36, excused: 44, grace: 52, size: 60 };
const HEADER = { savedAt: 0, judgedAt: 8, size: 16 };

function writeSighting(view: DataView, at: number, { id, index }: Monitor, sightings: Sightings): void {
  view.setUint32(at + SIGHTING.id, id, true);
  view.setFloat64(at + SIGHTING.heardAt, sightings.at[index] ?? -Infinity, true);
  for (let word = 0; word < SOURCE_WORDS; word++)
    view.setInt32(at + SIGHTING.source + 4 * word, sightings.sources[index * SOURCE_WORDS + word] ?? 0, true);
}

function readSighting(records: Buffer, at: number, index: number, sightings: Sightings): void {
  sightings.at[index] = records.readDoubleLE(at + SIGHTING.heardAt);
  for (let word = 0; word < SOURCE_WORDS; word++)
    sightings.sources[index * SOURCE_WORDS + word] = records.readInt32LE(at + SIGHTING.source + 4 * word);
}

export function saveSightings(
  store: Store,
  monitors: readonly Monitor[],
  sightings: Sightings,
  breathe: Breathe,
): void {
  const view = new DataView(new ArrayBuffer(monitors.length * SIGHTING.size));
  walk(monitors, breathe, (monitor, position) => writeSighting(view, position * SIGHTING.size, monitor, sightings));
  store.put('sightings', Buffer.from(view.buffer));
}

export function saveProgress(
  store: Store,
  { savedAt, judgedAt, monitors }: SavedProgress,
  sightings: Sightings,
  monitorOf: (id: number) => Monitor | undefined,
): void {
  const view = new DataView(new ArrayBuffer(HEADER.size + monitors.length * PROGRESS.size));
  view.setFloat64(HEADER.savedAt, savedAt, true);
  view.setFloat64(HEADER.judgedAt, judgedAt, true);
  monitors.forEach(({ id, streak, silence, excused, grace }, position) => {
    const at = HEADER.size + position * PROGRESS.size;
    const monitor = monitorOf(id);
    if (monitor) writeSighting(view, at, monitor, sightings);
    view.setInt32(at + PROGRESS.streak, streak, true);
    view.setFloat64(at + PROGRESS.silence, silence, true);
    view.setFloat64(at + PROGRESS.excused, excused, true);
    view.setFloat64(at + PROGRESS.grace, grace, true);
  });
  store.put('progress', Buffer.from(view.buffer));
}

/** Fills in the sightings of those ids that `indexOf` knows. */
export function readSightings(store: Store, sightings: Sightings, indexOf: (id: number) => number | undefined): void {
  const documents = [
    [store.get('sightings'), SIGHTING.size],
    [store.get('progress')?.subarray(HEADER.size), PROGRESS.size],
  ] as const;
  for (const [records, size] of documents) {
    for (let at = 0; records && at + size <= records.length; at += size) {
      const index = indexOf(records.readUInt32LE(at + SIGHTING.id));
      if (index !== undefined) readSighting(records, at, index, sightings);
    }
  }
}

export function readProgress(store: Store): SavedProgress | undefined {
  const records = store.get('progress');
  if (!records) return undefined;
  const monitors: Progress[] = [];
  for (let at = HEADER.size; at + PROGRESS.size <= records.length; at += PROGRESS.size) {
    monitors.push({
      id: records.readUInt32LE(at + SIGHTING.id),
      streak: records.readInt32LE(at + PROGRESS.streak),
      silence: records.readDoubleLE(at + PROGRESS.silence),
      excused: records.readDoubleLE(at + PROGRESS.excused),
      grace: records.readDoubleLE(at + PROGRESS.grace),
    });
  }
  return { savedAt: records.readDoubleLE(HEADER.savedAt), judgedAt: records.readDoubleLE(HEADER.judgedAt), monitors };
}
