import type { Breathe } from '../common/lists.js';
import type { Config } from '../config/model.js';
import { Sightings } from '../heartbeat/sightings.js';
import type { Moment } from '../monitor/evidence.js';
import type { Judge } from '../monitor/judge.js';
import { keyOf, type Monitor, type OwnSpec } from '../monitor/monitor.js';
import type { Rename } from '../monitor/silences.js';
import type { Snapshot } from '../monitor/transition.js';
import type { KnownEdits } from '../store/recognise.js';
import { isContinued, Roster, type Enrolment, type Entry } from '../store/roster.js';
import type { Store } from '../store/store.js';
import { readProgress, readSightings, saveProgress, saveSightings } from './checkpoint.js';
import type { Timeline } from './timeline.js';

/** What a new configuration has done to the monitors that it did not leave alone. */
interface Edits {
  readonly renames: Rename[];
  /** Those whose checks and silence so far say nothing about them as they are now. */
  readonly afresh: Set<number>;
}

function editsIn({ entries, earlier }: Enrolment): Edits {
  const edits: Edits = { renames: [], afresh: new Set() };
  entries.forEach((entry, index) => {
    const { id, name, timeout } = entry;
    const old = earlier[index];
    if (!old) return;
    if (old.name !== name) edits.renames.push({ id, name, oldName: old.name });
    if (!isContinued(old, entry) || timeout < old.timeout) edits.afresh.add(id);
  });
  return edits;
}

/** Carries the monitors through restarts and edits: who is who, when each was last heard, and how far it had got. */
export class Registry {
  readonly #store: Store;
  readonly #judge: Judge;
  readonly #timeline: Timeline;
  readonly #roster: Roster;
  #config: Config | undefined;
  #sightings = new Sightings(0);
  #actionsSince = new Map<number, number>();
  #afreshAtStart = new Set<number>();

  constructor(store: Store, judge: Judge, timeline: Timeline, edits: KnownEdits | undefined) {
    this.#store = store;
    this.#judge = judge;
    this.#timeline = timeline;
    this.#roster = new Roster(store, edits);
  }

  get sightings(): Sightings {
    return this.#sightings;
  }

  get vacancies(): number {
    return this.#roster.vacancies;
  }

  /** When the monitor was added, or given its first action. */
  actionsSince({ id }: Monitor): number {
    return this.#actionsSince.get(id) ?? -Infinity;
  }

  ownMonitor(kind: OwnSpec['kind'], name: string, nameSuffix = ''): Monitor {
    if (!this.#config) throw new Error('There is no configuration yet.');
    const spec: OwnSpec = { kind, name, nameSuffix, policy: this.#config.ownPolicy };
    return this.#judge.fleet.own.get(keyOf(spec)) ?? this.#judge.addOwn(this.#roster.ownId(keyOf(spec)), spec);
  }

  /** The inverse of `keyOf`. */
  ownMonitorByKey(key: string): Monitor {
    const text = key.slice(key.indexOf(':') + 1);
    if (key.startsWith('node:')) return this.ownMonitor('node', text);
    const [name = '', suffix] = text.split(/(?=#)/);
    return this.ownMonitor('daemon', name, suffix);
  }

  forgetOwn(monitor: Monitor): void {
    this.#judge.removeOwn(monitor);
    this.#roster.forgetOwn(keyOf(monitor.spec));
  }

  /** Takes the first configuration, with the states and sightings that the store has. */
  load(config: Config, moment: Moment, breathe: Breathe): readonly Rename[] {
    const { fleet } = this.#judge;
    const enrolment = this.#enrol(config, moment, breathe);
    const own = this.#roster.own.map(([key]) => this.ownMonitorByKey(key));
    this.#sightings = new Sightings(fleet.monitors.length);
    readSightings(this.#store, this.#sightings, (id) => fleet.byId(id)?.index);
    this.#restoreStates([...enrolment.earlier, ...own].flatMap((known) => known?.id ?? []));
    if (this.#store.disk.hasLostState) this.assumeNothing(fleet.monitors, moment.now);

    const lastSeen = new Sightings(enrolment.removed.length);
    const positions = new Map(enrolment.removed.map(({ id }, position) => [id, position]));
    if (positions.size > 0) readSightings(this.#store, lastSeen, (id) => positions.get(id));
    const edits = this.#followEdits(enrolment, (id) => lastSeen.at[positions.get(id) ?? -1]);
    this.#afreshAtStart = edits.afresh;
    return edits.renames;
  }

  /** Once listening has begun, the silences of the last run carry on. */
  resume(now: number): void {
    const progress = readProgress(this.#store);
    if (progress) this.#judge.progress.resume(progress, now, (id) => !this.#afreshAtStart.has(id));
    for (const id of this.#afreshAtStart) this.#judge.startAfresh(id, now);
    this.#afreshAtStart.clear();
    this.#judge.reviewParents(now);
  }

  /** Pings go on being noted in the old sightings until `attach` has pointed their sources at the new ones. */
  reload(config: Config, moment: Moment, breathe: Breathe, attach: () => void): readonly Rename[] {
    const { fleet } = this.#judge;
    const oldPositions: (number | undefined)[] = [];
    for (const { id, index } of fleet.monitors) oldPositions[id] = index;
    const werePaused = new Set(fleet.monitors.filter(({ isPaused }) => isPaused));
    const enrolment = this.#enrol(config, moment, breathe);

    const old = this.#sightings;
    this.#sightings = new Sightings(fleet.monitors.length);
    for (const { id, index } of fleet.monitors) this.#sightings.copy(index, old, oldPositions[id] ?? -1);
    attach();

    this.#restoreStates(enrolment.earlier.flatMap((entry) => (entry?.removal ? entry.id : [])));
    const edits = this.#followEdits(enrolment, (id) => old.at[oldPositions[id] ?? -1]);
    const now = this.#timeline.now();
    for (const monitor of fleet.monitors) {
      const { id, isPaused } = monitor;
      const hasBreak = oldPositions[id] === undefined || isPaused || werePaused.has(monitor);
      if (hasBreak || edits.afresh.has(id)) this.#judge.startAfresh(id, now);
    }
    this.#judge.reviewParents(now);
    return edits.renames;
  }

  saveProgress(moment: Moment, isFinal: boolean): void {
    const { fleet, progress } = this.#judge;
    saveProgress(this.#store, progress.save(moment, isFinal), this.#sightings, (id) => fleet.byId(id));
  }

  saveSightings(breathe: Breathe): void {
    saveSightings(this.#store, this.#judge.fleet.monitors, this.#sightings, breathe);
  }

  #enrol(config: Config, moment: Moment, breathe: Breathe): Enrolment {
    const forgetBefore = this.#timeline.before(config.historyRetention);
    const enrolment = this.#roster.enrol(config.monitors, moment.now, forgetBefore, breathe);
    this.#judge.configure(config, enrolment.ids, moment, breathe);
    this.#config = config;
    if (enrolment.kept === 0) this.#actionsSince = new Map();
    for (const { id, actionsSince } of enrolment.entries) {
      if (actionsSince === null) this.#actionsSince.delete(id);
      else this.#actionsSince.set(id, actionsSince);
    }
    return enrolment;
  }

  /** A peer that starts Down is no news. But these may have been Up, so whichever state comes first is announced. */
  assumeNothing(monitors: readonly Monitor[], now: number): void {
    const snapshot: Snapshot = {
      turn: 0,
      turnId: '',
      settled: 'unknown',
      since: now,
      told: { state: 'unknown', at: now },
    };
    for (const { id, standing } of monitors) {
      if (standing.settled !== 'down') continue;
      this.#store.append({ monitor: id, at: now, state: 'unknown', snapshot });
      this.#judge.restore(id, snapshot);
    }
  }

  #restoreStates(ids: readonly number[]): void {
    for (const [id, snapshot] of this.#store.snapshots(ids)) this.#judge.restore(id, snapshot);
  }

  /** Puts away the monitors that have left, and gives those that return their last sighting back. */
  #followEdits(enrolment: Enrolment, lastHeardAt: (id: number) => number | undefined): Edits {
    const now = this.#timeline.now();
    const toRemoval = (entry: Entry): Entry => {
      const heardAt = lastHeardAt(entry.id) ?? -Infinity;
      return { ...entry, removal: { at: now, heardAt: heardAt > -Infinity ? heardAt : null } };
    };
    this.#roster.remember(enrolment.removed.map(toRemoval));
    for (const [monitor, snapshot] of this.#store.snapshots(enrolment.removed.map(({ id }) => id))) {
      this.#store.append({ monitor, at: now, state: 'unknown', snapshot: { ...snapshot, isCovered: true } });
    }
    enrolment.earlier.forEach((entry, index) => {
      if (entry?.removal) this.#sightings.at[enrolment.kept + index] = entry.removal.heardAt ?? -Infinity;
    });
    return editsIn(enrolment);
  }
}
