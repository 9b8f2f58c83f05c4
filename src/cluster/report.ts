import { createHash } from 'node:crypto';
import { gunzipSync, gzipSync } from 'node:zlib';
import { walk, type Breathe } from '../common/lists.js';
import type { MonitorSpec } from '../config/model.js';
import { keyOf, type Monitor } from '../monitor/monitor.js';

// A node's sightings are one little-endian word for each monitor in its roster: whether it finds the monitor silent,
// whether a parent keeps it from judging, and how long ago it heard it.
const OVERDUE = 2 ** 31;
const BLOCKED = 2 ** 30;
const NEVER = BLOCKED - 1;
const AGE_UNIT = 10;

export function encodeSightings(monitors: readonly Monitor[], heardAt: Float64Array, now: number): Buffer {
  const view = new DataView(new ArrayBuffer(4 * monitors.length));
  for (const { index, isOverdue, blockedBy } of monitors) {
    const age = Math.min(NEVER, Math.max(0, Math.ceil((now - (heardAt[index] ?? -Infinity)) / AGE_UNIT)));
    view.setUint32(4 * index, age + (isOverdue ? OVERDUE : 0) + (blockedBy ? BLOCKED : 0), true);
  }
  return Buffer.from(view.buffer);
}

/** Another node's sightings, by position in its roster. */
export class Sighted {
  readonly #view: DataView;
  readonly #madeAt: number;

  constructor(bytes: Buffer, madeAt: number) {
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#madeAt = madeAt;
  }

  heardAt(position: number): number {
    const age = this.#word(position) & NEVER;
    return age === NEVER ? -Infinity : this.#madeAt - age * AGE_UNIT;
  }

  isOverdue(position: number): boolean {
    return this.#word(position) < 0;
  }

  isBlocked(position: number): boolean {
    return (this.#word(position) & BLOCKED) !== 0;
  }

  #word(position: number): number {
    return position >= 0 && 4 * position < this.#view.byteLength ? this.#view.getInt32(4 * position, true) : NEVER;
  }
}

/** What must match for nodes to judge and announce alike. Actions are local, and so are left out. */
function judgedBy(spec: MonitorSpec): string {
  const { upThreshold, downThreshold, remind, flapping, webhooks } = spec.policy;
  const timing = spec.kind === 'peer' ? spec.timeout : spec.kind === 'target' ? spec.period : spec.downLimit;
  return [
    keyOf(spec),
    spec.address,
    timing,
    upThreshold,
    downThreshold,
    remind,
    flapping?.changes,
    spec.parents.length,
    webhooks.map(({ key }) => key),
  ].join();
}

function checksum(text: string): number {
  let sum = 0;
  for (let index = 0; index < text.length; index++)
    sum = Math.imul(sum ^ (sum >>> 15) ^ text.charCodeAt(index), 0x01000193);
  return sum;
}

/** This node's monitors, as other nodes know them. */
export class Directory {
  readonly roster: Buffer;
  readonly rosterDigest: string;
  readonly configDigest: string;
  readonly #size: number;
  readonly #breathe: Breathe;
  readonly #nodeMonitor: (node: string) => Monitor;
  readonly #byKey = new Map<string, Monitor>();

  constructor(monitors: readonly Monitor[], nodeMonitor: (node: string) => Monitor, breathe: Breathe) {
    this.#size = monitors.length;
    this.#breathe = breathe;
    this.#nodeMonitor = nodeMonitor;
    let sum = 0;
    walk(monitors, breathe, (monitor) => this.#byKey.set(keyOf(monitor.spec), monitor));
    // A sum, so that the order in the file does not matter.
    walk(monitors, breathe, ({ spec }) => {
      if ('address' in spec) sum = (sum + checksum(judgedBy(spec))) >>> 0;
    });
    const keys = JSON.stringify([...this.#byKey.keys()]);
    this.roster = gzipSync(keys, { level: 1 });
    this.rosterDigest = createHash('sha256').update(keys).digest('hex');
    this.configDigest = sum.toString(16);
  }

  find(key: string): Monitor | undefined {
    return key.startsWith('node:') ? this.#nodeMonitor(key.slice('node:'.length)) : this.#byKey.get(key);
  }

  /** For each of this node's monitors, its position in another node's roster, or -1. */
  positionsIn(roster: Buffer): Int32Array {
    const positions = new Int32Array(this.#size).fill(-1);
    walk(JSON.parse(gunzipSync(roster).toString()) as string[], this.#breathe, (key, position) => {
      const monitor = this.#byKey.get(key);
      if (monitor) positions[monitor.index] = position;
    });
    return positions;
  }
}
