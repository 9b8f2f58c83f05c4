import { chunks, holdBreath, walk, type Breathe } from '../common/lists.js';
import type { MonitorSpec } from '../config/model.js';
import { identify } from './identify.js';
import { isSame, type Identity, type LineOf } from './recognise.js';
import type { Store } from './store.js';

/** What is remembered of a monitor's settings, to tell what an edit has done to it. */
export interface Entry extends Identity {
  readonly id: number;
  /** 0 for any but a peer, and where it is not known. */
  readonly timeout: number;
  /** Since when it has had actions, at this address; null if it has none. */
  readonly actionsSince: number | null;
  /** For one that has left the configuration. */
  readonly removal?: Removal | undefined;
}

export interface Removal {
  readonly at: number;
  readonly heardAt: number | null;
}

/** What a new configuration does to the monitors. */
export interface Enrolment {
  readonly entries: readonly Entry[];
  /** For each of them, its entry until now; undefined if it is new. */
  readonly earlier: readonly (Entry | undefined)[];
  readonly removed: readonly Entry[];
}

interface Numbering {
  lastId: number;
  /** How often a monitor has given up its name or address. */
  vacancies?: number;
  /** The parts of lastseen itself, by key. */
  readonly own: Record<string, number>;
}

type Line = [id: number, Entry['kind'], name: string, address: string, timeout?: number, (number | null)?, Removal?];

const LINE_FEED = 10;

/** Whether it has watched the same thing without a break. A group has, whatever its members. */
export function isContinued(earlier: Entry, { kind, address }: Identity): boolean {
  return !earlier.removal && (kind === 'group' || earlier.address === address);
}

function entryFor(id: number, spec: MonitorSpec, earlier: Entry | undefined, now: number): Entry {
  const { kind, name, address, policy } = spec;
  const earlierSince = earlier && isContinued(earlier, spec) ? earlier.actionsSince : null;
  const actionsSince = policy.actions.length === 0 ? null : (earlierSince ?? now);
  return { id, kind, name, address, timeout: kind === 'peer' ? spec.timeout : 0, actionsSince };
}

function isUnchanged(entry: Entry, earlier: Entry | undefined): boolean {
  if (earlier?.id !== entry.id) return false;
  return isSame(earlier, entry) && earlier.timeout === entry.timeout && earlier.actionsSince === entry.actionsSince;
}

/** Gives each monitor an id that lasts through edits of the file, and through a time out of it. */
export class Roster {
  readonly #store: Store;
  readonly #numbering: Numbering;
  readonly #lineOf: LineOf | undefined;

  constructor(store: Store, lineOf?: LineOf) {
    this.#store = store;
    this.#lineOf = lineOf;
    this.#numbering = (store.getJson('numbering') as Numbering | undefined) ?? { lastId: 0, own: {} };
  }

  /** Two monitors that have had one name had it at different counts. */
  get vacancies(): number {
    return this.#numbering.vacancies ?? 0;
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

  forgetOwn(key: string): void {
    delete this.#numbering.own[key];
    this.#store.putJson('numbering', this.#numbering);
  }

  /** A monitor that was removed before `forgetBefore` is new if it returns. */
  enrol(configured: readonly MonitorSpec[], now: number, forgetBefore: number, breathe: Breathe): Enrolment {
    const current = this.#read('roster', breathe);
    const removedBefore = this.#read('removed', breathe);
    const remembered = removedBefore.filter(({ removal }) => (removal?.at ?? now) >= forgetBefore);
    const newId = (): number => ++this.#numbering.lastId;
    const known = { current, removed: remembered };
    const { monitors, ids, matches: earlier, unclaimed } = identify(configured, known, newId, breathe, this.#lineOf);

    const entries: Entry[] = [];
    walk(monitors, breathe, (spec, index) => entries.push(entryFor(ids[index] ?? 0, spec, earlier[index], now)));
    if (current.length !== entries.length || !entries.every((entry, index) => isUnchanged(entry, current[index]))) {
      const changed = entries.filter((entry, index) => !isSame(entry, earlier[index] ?? entry));
      this.#numbering.vacancies = this.vacancies + changed.length + unclaimed.current.length;
      this.#write('roster', entries, breathe);
      this.#store.putJson('numbering', this.#numbering, true);
    }
    const hasFewer = unclaimed.removed.length < removedBefore.length;
    if (hasFewer) this.#write('removed', unclaimed.removed, breathe);
    return { entries, earlier, removed: unclaimed.current };
  }

  /** The ids that these monitors have, and 0 for a new one. It changes nothing. */
  idsOf(configured: readonly MonitorSpec[]): readonly number[] {
    const known = { current: this.#read('roster', holdBreath), removed: [] };
    return identify(configured, known, () => 0, holdBreath).ids;
  }

  /** Keeps them, so that they are recognised if they return. */
  remember(removed: readonly Entry[]): void {
    if (removed.length > 0) this.#write('removed', [...removed, ...this.#read('removed', holdBreath)], holdBreath);
  }

  #read(document: string, breathe: Breathe): Entry[] {
    const text = this.#store.get(document) ?? Buffer.alloc(0);
    const entries: Entry[] = [];
    for (let start = 0, end; (end = text.indexOf(LINE_FEED, start)) >= 0; start = end + 1) {
      const lines = JSON.parse(text.toString('utf8', start, end)) as Line[];
      // Format 1 had only the first four, and a monitor of its time has had its actions for ever.
      for (const [id, kind, name, address, timeout = 0, actionsSince = 0, removal] of lines) {
        entries.push({ id, kind, name, address, timeout, actionsSince, removal });
      }
      breathe();
    }
    return entries;
  }

  #write(document: string, entries: readonly Entry[], breathe: Breathe): void {
    const toLine = ({ id, kind, name, address, timeout, actionsSince, removal }: Entry): Line =>
      removal ? [id, kind, name, address, timeout, null, removal] : [id, kind, name, address, timeout, actionsSince];
    const parts: Buffer[] = [];
    for (const chunk of chunks(entries, 1000)) {
      parts.push(Buffer.from(`${JSON.stringify(chunk.map(toLine))}\n`));
      breathe();
    }
    this.#store.put(document, Buffer.concat(parts));
  }
}
