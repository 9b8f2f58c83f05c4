import { walk, type Breathe } from '../common/lists.js';
import { SOURCE_WORDS, type Sightings } from '../heartbeat/sightings.js';
import type { Monitor } from '../monitor/monitor.js';
import type { Store } from '../store/store.js';

// What changes too often for a row each time is saved as fixed little-endian records, in two documents: `sightings`
// has every monitor and is written rarely; `doubts` has the few that may be about to change, and is written each cycle.
const ID = 0;
const HEARD_AT = 4;
const SILENCE = 12;
const STREAK = 16;
const SOURCE = 20;
const RECORD = SOURCE + 4 * SOURCE_WORDS;

function encode(
  monitors: readonly Monitor[],
  sightings: Sightings,
  silenceOf: (monitor: Monitor) => number,
  breathe: Breathe,
): Buffer {
  const view = new DataView(new ArrayBuffer(monitors.length * RECORD));
  walk(monitors, breathe, (monitor, position) => {
    const at = position * RECORD;
    view.setUint32(at + ID, monitor.id, true);
    view.setFloat64(at + HEARD_AT, sightings.at[monitor.index] ?? -Infinity, true);
    view.setUint32(at + SILENCE, silenceOf(monitor), true);
    view.setInt32(at + STREAK, monitor.standing.streak, true);
    for (let word = 0; word < SOURCE_WORDS; word++)
      view.setInt32(at + SOURCE + 4 * word, sightings.sources[monitor.index * SOURCE_WORDS + word] ?? 0, true);
  });
  return Buffer.from(view.buffer);
}

function isInDoubt({ standing, verdict, silence }: Monitor): boolean {
  return standing.streak !== 0 || (standing.settled !== 'down' && verdict !== 'seen' && silence > 0);
}

export class Checkpoints {
  readonly #store: Store;
  #doubts: Buffer | undefined;

  constructor(store: Store) {
    this.#store = store;
  }

  saveSightings(monitors: readonly Monitor[], sightings: Sightings, breathe: Breathe): void {
    this.#store.put(
      'sightings',
      encode(monitors, sightings, () => 0, breathe),
    );
  }

  saveDoubts(monitors: readonly Monitor[], sightings: Sightings, breathe: Breathe): void {
    const doubts = encode(monitors.filter(isInDoubt), sightings, ({ silence }) => silence, breathe);
    if (!this.#doubts?.equals(doubts)) this.#store.put('doubts', (this.#doubts = doubts));
  }

  /** At a clean stop every silence is known exactly, including the `listened` milliseconds since the last cycle. */
  saveFinal(monitors: readonly Monitor[], sightings: Sightings, listened: number, now: number): void {
    const silenceOf = ({ silence, index, blockedBy }: Monitor): number =>
      Math.max(0, Math.min(silence + (blockedBy ? 0 : listened), now - (sightings.at[index] ?? 0)));
    const everything = encode(monitors, sightings, silenceOf, () => undefined);
    this.#store.put('sightings', everything);
    this.#store.put('doubts', everything);
  }

  restore(monitorOf: (id: number) => Monitor | undefined, sightings: Sightings): void {
    for (const name of ['sightings', 'doubts']) {
      const records = this.#store.get(name) ?? Buffer.alloc(0);
      for (let at = 0; at + RECORD <= records.length; at += RECORD) {
        const monitor = monitorOf(records.readUInt32LE(at + ID));
        if (!monitor) continue;
        sightings.at[monitor.index] = records.readDoubleLE(at + HEARD_AT);
        for (let word = 0; word < SOURCE_WORDS; word++)
          sightings.sources[monitor.index * SOURCE_WORDS + word] = records.readInt32LE(at + SOURCE + 4 * word);
        if (name !== 'doubts') continue;
        const streak = records.readInt32LE(at + STREAK);
        const { settled } = monitor.standing;
        monitor.silence = records.readInt32LE(at + SILENCE);
        if (streak !== 0 && settled !== (streak > 0 ? 'up' : 'down')) monitor.standing = { settled, streak };
      }
    }
  }
}
