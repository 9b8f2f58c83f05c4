import { append, chunks, walk, type Breathe } from '../common/lists.js';
import type { MonitorSpec } from '../config/model.js';
import type { Store } from './store.js';

type Identity = Pick<MonitorSpec, 'kind' | 'name' | 'address'>;
export type Known = Identity & { readonly id: number };

interface Numbering {
  lastId: number;
  /** The parts of lastseen itself, by key. */
  readonly own: Record<string, number>;
}

const LINE_FEED = 10;

// From the surest sign to the weakest: unchanged, moved to another address, renamed.
const SIGNS: readonly ((monitor: Identity) => string)[] = [
  ({ kind, name, address }) => JSON.stringify([kind, name, address]),
  ({ kind, name }) => kind + name,
  ({ kind, address }) => kind + address,
];

function isSame(left: Identity, right: Identity): boolean {
  return left.name === right.name && left.address === right.address && left.kind === right.kind;
}

/** For each monitor, the id of the known one that it continues, or 0 if it is new. */
export function recognise(known: readonly Known[], monitors: readonly Identity[], breathe: Breathe): Int32Array {
  const ids = new Int32Array(monitors.length);
  // An edit leaves most of a file alone. Pairing its unchanged start and end first spares large files the maps below.
  const pairs = (old: Known | undefined, index: number): boolean => {
    const monitor = monitors[index];
    if (old && monitor && ids[index] === 0 && isSame(old, monitor)) ids[index] = old.id;
    return old !== undefined && ids[index] === old.id;
  };
  let start = 0;
  let end = known.length;
  while (pairs(known[start], start)) start++;
  while (end > start && pairs(known[end - 1], end - 1 + monitors.length - known.length)) end--;

  let unclaimed = known.slice(start, end);
  for (const signOf of SIGNS) {
    if (unclaimed.length === 0) break;
    const candidates = new Map<string, Known[]>();
    walk(unclaimed, breathe, (old) => append(candidates, signOf(old), old));
    walk(monitors, breathe, (monitor, index) => {
      if (ids[index] === 0) ids[index] = candidates.get(signOf(monitor))?.shift()?.id ?? 0;
    });
    unclaimed = [...candidates.values()].flat();
  }
  return ids;
}

/** Gives each monitor an id that lasts through edits of the file. */
export class Roster {
  readonly #store: Store;
  readonly #numbering: Numbering;

  constructor(store: Store) {
    this.#store = store;
    this.#numbering = (store.getJson('numbering') as Numbering | undefined) ?? { lastId: 0, own: {} };
  }

  /** The monitors of the last configuration that ran. */
  read(): Known[] {
    const lines = this.#store.get('roster') ?? Buffer.alloc(0);
    const known: Known[] = [];
    for (let start = 0, end; (end = lines.indexOf(LINE_FEED, start)) >= 0; start = end + 1) {
      for (const [id, kind, name, address] of JSON.parse(lines.toString('utf8', start, end)) as [
        number,
        Known['kind'],
        string,
        string,
      ][]) {
        known.push({ id, kind, name, address });
      }
    }
    return known;
  }

  /** Returns the monitors' ids, and remembers them. */
  enrol(known: readonly Known[], monitors: readonly Identity[], breathe: Breathe): Int32Array {
    const ids = recognise(known, monitors, breathe).map((id) => id || ++this.#numbering.lastId);
    const isUnchanged =
      known.length === monitors.length &&
      known.every((old, index) => old.id === ids[index] && isSame(old, monitors[index] ?? old));
    if (isUnchanged) return ids;
    const lines: Buffer[] = [];
    let index = 0;
    for (const chunk of chunks(monitors, 1000)) {
      lines.push(
        Buffer.from(`${JSON.stringify(chunk.map(({ kind, name, address }) => [ids[index++], kind, name, address]))}\n`),
      );
      breathe();
    }
    this.#store.put('roster', Buffer.concat(lines));
    this.#store.putJson('numbering', this.#numbering);
    return ids;
  }

  get own(): [key: string, id: number][] {
    return Object.entries(this.#numbering.own);
  }

  ownId(key: string): number {
    if (this.#numbering.own[key] === undefined) {
      this.#numbering.own[key] = ++this.#numbering.lastId;
      this.#store.putJson('numbering', this.#numbering);
    }
    return this.#numbering.own[key];
  }
}
