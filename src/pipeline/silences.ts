import { DAY, MINUTE, SECOND } from '../common/duration.js';
import { UsageError } from '../common/errors.js';
import { NONE } from '../common/lists.js';
import type { Config, MaintenanceWindow } from '../config/model.js';
import type { Monitor } from '../monitor/monitor.js';
import { afterRenames, selects, silencesInForce, type Rename, type Silence } from '../monitor/silences.js';
import type { Store } from '../store/store.js';
import type { Timeline } from './timeline.js';

const MOST_SILENCES = 1000;
const MOST_ENDED = 100;
/** After its end, for a cluster's node that returns with the alerts of that time. */
const REMEMBERED_FOR = DAY;

/** Keeps the silences, and knows which of them and of the maintenance windows are in force. */
export class Silences {
  readonly #store: Store;
  readonly #clock: Timeline;
  #silences: readonly Silence[];
  #windows: readonly MaintenanceWindow[] = NONE;
  /** The latest that have ended in this run, newest first. */
  #ended: readonly Silence[] = NONE;
  #lastInForce: readonly Silence[] = NONE;
  /** An edit of its tags can take a monitor out of a silence that goes on. */
  readonly #lastSilencedAt = new WeakMap<Monitor, number>();
  /** Windows open on whole minutes, so this holds until the next one, or until one in it ends. */
  #cache: { readonly inForce: readonly Silence[]; readonly minute: number; readonly until: number } | undefined;

  constructor(store: Store, clock: Timeline) {
    this.#store = store;
    this.#clock = clock;
    this.#silences = (store.getJson('silences') as Silence[] | undefined) ?? [];
  }

  /** With those that have lately ended. */
  get all(): readonly Silence[] {
    return this.#silences;
  }

  get inForce(): readonly Silence[] {
    return this.review();
  }

  /** Call at each pulse, so that no silence comes and goes unnoticed. Returns those in force. */
  review(): readonly Silence[] {
    if (this.#silences.length + this.#windows.length + this.#lastInForce.length === 0) return NONE;
    const [now, wall] = [this.#clock.now(), this.#clock.wall()];
    const minute = Math.floor(wall / MINUTE);
    if (this.#cache?.minute !== minute || now >= this.#cache.until) {
      const inForce = silencesInForce(this.#silences.map(this.#byCalendar), this.#windows, now, wall);
      this.#noteEnded(inForce, now);
      this.#cache = { inForce, minute, until: Math.min(...inForce.map(({ until }) => until)) };
    }
    return this.#cache.inForce;
  }

  configure({ maintenance, monitors }: Config, renames: readonly Rename[]): void {
    this.#windows = maintenance;
    this.#cache = undefined;
    if (renames.length === 0 || this.#silences.length === 0) return;
    // The names that some monitor has, and has not just been given.
    const bearers = new Map<string, number>();
    for (const { name } of monitors) bearers.set(name, (bearers.get(name) ?? 0) + 1);
    for (const { name } of renames) bearers.set(name, (bearers.get(name) ?? 0) - 1);
    this.#save(this.#silences.map((silence) => afterRenames(silence, renames, (name) => (bearers.get(name) ?? 0) > 0)));
  }

  covering(monitor: Monitor): Silence | undefined {
    return this.inForce.find((silence) => selects(silence, monitor));
  }

  /** Up to when the monitor has been silenced: Infinity while it is. A check from before then may have met the work. */
  silencedUntil(monitor: Monitor): number {
    if (this.covering(monitor)) {
      this.#lastSilencedAt.set(monitor, this.#clock.now());
      return Infinity;
    }
    const ended = this.#ended.find((silence) => selects(silence, monitor));
    return Math.max(ended?.until ?? -Infinity, this.#lastSilencedAt.get(monitor) ?? -Infinity);
  }

  add(silence: Silence): void {
    if (this.inForce.length >= MOST_SILENCES)
      throw new UsageError(`There are ${MOST_SILENCES} silences already. Remove some, and silence by tag.`);
    this.#put({ ...silence, since: this.#clock.now() });
  }

  /** Says whether there was such a silence. */
  end(id: string): boolean {
    const now = this.#clock.now();
    const silence = this.#silences.find((known) => known.id === id && known.until > now);
    if (!silence) return false;
    this.#put({ ...silence, until: now, keptUntil: silence.until });
    return true;
  }

  /**
   * Takes in another node's. A silence is only ever shortened, so of two copies the shorter is the newer. Of two that are
   * equally long, the judge's counts, since only that follows renames.
   */
  merge(silences: readonly Silence[], areJudges = false): void {
    const ends = new Map(this.#silences.map(({ id, until }) => [id, until]));
    const isNewer = ({ id, until }: Silence): boolean =>
      until < (ends.get(id) ?? Infinity) || (areJudges && until === ends.get(id));
    const newer = silences.filter((silence) => this.#isKept(silence) && isNewer(silence));
    if (newer.length > 0) this.#put(...newer);
  }

  #isKept({ until, keptUntil = until }: Silence): boolean {
    return keptUntil + REMEMBERED_FOR > this.#clock.now();
  }

  #put(...silences: Silence[]): void {
    const ids = new Set(silences.map(({ id }) => id));
    const ordered = silences.map((silence) => ({ ...silence, orderedAt: this.#clock.now() }));
    this.#save([...this.#silences.filter(({ id }) => !ids.has(id)), ...ordered]);
  }

  /** A machine that boots with a stale clock learns only later for how long it was off. */
  readonly #byCalendar = (silence: Silence): Silence => {
    const { orderedAt = silence.until, until } = silence;
    const end = this.#clock.timeOf(this.#clock.dateOf(orderedAt) + until - orderedAt);
    return end < until - SECOND ? { ...silence, until: end } : silence;
  };

  #noteEnded(inForce: readonly Silence[], now: number): void {
    const labelOf = ({ id, names, tags }: Silence): string => JSON.stringify([id, names, tags]);
    const labels = new Set(inForce.map(labelOf));
    const goesOn = (old: Silence): boolean => labels.has(labelOf(old));
    const ended = this.#lastInForce
      .filter((old) => !goesOn(old))
      .map((old) => ({ ...old, until: Math.min(old.until, now) }));
    if (ended.length > 0)
      this.#ended = [...ended.sort((left, right) => right.until - left.until), ...this.#ended].slice(0, MOST_ENDED);
    this.#lastInForce = inForce;
  }

  #save(silences: readonly Silence[]): void {
    this.#silences = silences.filter((silence) => this.#isKept(silence));
    this.#cache = undefined;
    this.#store.putJson('silences', this.#silences, true);
  }
}
