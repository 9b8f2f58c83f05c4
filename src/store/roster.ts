import { chunks, holdBreath, walk, type Breathe } from '../common/lists.js';
import type { MonitorSpec } from '../config/model.js';
import { identify } from './identify.js';
import { isSame, type Identity, type KnownEdits } from './recognise.js';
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
  /** Of all monitors. */
  readonly ids: Int32Array;
  /** How many, from the first, are just as they were. The lists below are of the rest. */
  readonly kept: number;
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

/** The file's monitors as last enrolled. Adding a peer to 100,000 then need not read and write them all again. */
interface Head {
  readonly monitors: readonly MonitorSpec[];
  readonly ids: Int32Array;
  /** Of their lines in the document. */
  readonly bytes: number;
}

const NO_HEAD: Head = { monitors: [], ids: new Int32Array(0), bytes: 0 };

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

function isStored(spec: MonitorSpec): boolean {
  return spec.kind === 'peer' && spec.storedAs !== undefined;
}

function linesOf(entries: readonly Entry[], breathe: Breathe): Buffer {
  const toLine = ({ id, kind, name, address, timeout, actionsSince, removal }: Entry): Line =>
    removal ? [id, kind, name, address, timeout, null, removal] : [id, kind, name, address, timeout, actionsSince];
  const parts: Buffer[] = [];
  for (const chunk of chunks(entries, 1000)) {
    parts.push(Buffer.from(`${JSON.stringify(chunk.map(toLine))}\n`));
    breathe();
  }
  return Buffer.concat(parts);
}

function entriesIn(text: Buffer | undefined, breathe: Breathe): Entry[] {
  const entries: Entry[] = [];
  for (let start = 0, end; text && (end = text.indexOf(LINE_FEED, start)) >= 0; start = end + 1) {
    const lines = JSON.parse(text.toString('utf8', start, end)) as Line[];
    // Format 1 had only the first four, and a monitor of its time has had its actions for ever.
    for (const [id, kind, name, address, timeout = 0, actionsSince = 0, removal] of lines) {
      entries.push({ id, kind, name, address, timeout, actionsSince, removal });
    }
    breathe();
  }
  return entries;
}

/** Gives each monitor an id that lasts through edits of the file, and through a time out of it. */
export class Roster {
  readonly #store: Store;
  readonly #numbering: Numbering;
  readonly #edits: KnownEdits | undefined;
  #head = NO_HEAD;

  constructor(store: Store, edits?: KnownEdits) {
    this.#store = store;
    this.#edits = edits;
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
    const inFile = configured.findLastIndex((spec) => !isStored(spec)) + 1;
    const isFileSame =
      inFile === this.#head.monitors.length && this.#head.monitors.every((it, at) => it === configured[at]);
    const head = isFileSame ? this.#head : NO_HEAD;
    const kept = head.monitors.length;
    const text = this.#store.get('roster') ?? Buffer.alloc(0);
    const current = entriesIn(text.subarray(head.bytes), breathe);
    const removedBefore = entriesIn(this.#store.get('removed'), breathe);
    const known = { current, removed: removedBefore.filter(({ removal }) => (removal?.at ?? now) >= forgetBefore) };
    const newId = (): number => ++this.#numbering.lastId;
    const found = identify(configured.slice(kept), known, newId, breathe, this.#edits);
    const { matches: earlier, unclaimed } = found;

    const entries: Entry[] = [];
    walk(found.monitors, breathe, (spec, at) => entries.push(entryFor(found.ids[at] ?? 0, spec, earlier[at], now)));
    const ids = new Int32Array(configured.length);
    ids.set(head.ids);
    ids.set(found.ids, kept);
    const ofFile = isFileSame ? text.subarray(0, head.bytes) : linesOf(entries.slice(0, inFile), breathe);
    const newText = Buffer.concat([ofFile, linesOf(entries.slice(inFile - kept), breathe)]);
    this.#head = isFileSame
      ? head
      : { monitors: configured.slice(0, inFile), ids: ids.slice(0, inFile), bytes: ofFile.length };
    if (!newText.equals(text)) {
      const changed = entries.filter((entry, index) => !isSame(entry, earlier[index] ?? entry));
      this.#numbering.vacancies = this.vacancies + changed.length + unclaimed.current.length;
      this.#store.put('roster', newText);
      this.#store.putJson('numbering', this.#numbering, true);
    }
    const hasFewer = unclaimed.removed.length < removedBefore.length;
    if (hasFewer) this.#store.put('removed', linesOf(unclaimed.removed, breathe));
    return { ids, kept, entries, earlier, removed: unclaimed.current };
  }

  /** The ids that these monitors have, and 0 for a new one. It changes nothing. */
  idsOf(configured: readonly MonitorSpec[]): readonly number[] {
    const known = { current: entriesIn(this.#store.get('roster'), holdBreath), removed: [] };
    return identify(configured, known, () => 0, holdBreath).ids;
  }

  /** Keeps them, so that they are recognised if they return. */
  remember(removed: readonly Entry[]): void {
    if (removed.length === 0) return;
    const earlier = entriesIn(this.#store.get('removed'), holdBreath);
    this.#store.put('removed', linesOf([...removed, ...earlier], holdBreath));
  }
}
