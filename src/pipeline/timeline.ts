import type { Store } from '../store/store.js';
import type { Cancel, Clock } from '../system/clock.js';

/** The clocks at the last commit. */
interface Mark {
  readonly now: number;
  readonly wall: number;
  readonly bootId?: string | undefined;
  readonly sinceBoot?: number;
  /** When lastseen first ran in this boot. */
  readonly bootSince?: number;
}

/** The part of the timeline in which lastseen ran during one boot, and how far the wall clock was ahead at its end. */
interface Boot {
  readonly since: number;
  readonly until: number;
  readonly wallLead: number;
}

type StoredBoot = readonly [since: number, until: number, wallLead: number];

const NOTICEABLE = 200;
const MOST_BOOTS = 2000;

/**
 * The monotonic clock that all stored times are on. It runs on through a suspend and carries on from the last run. The
 * wall clock is believed only about how long the machine was off, and for dates.
 */
export class Timeline implements Clock {
  readonly #base: Clock;
  readonly #store: Store;
  readonly #bootId: string | undefined;
  readonly #bootSince: number;
  /** Newest first. */
  readonly #earlierBoots: StoredBoot[];
  #origin: number;
  #wallLead: number;
  #bootLead: number;

  constructor(base: Clock, store: Store) {
    const last = store.getJson('timeline') as Mark | undefined;
    this.#base = base;
    this.#store = store;
    this.#bootId = base.bootId?.();
    this.#earlierBoots = (store.getJson('boots') as StoredBoot[] | undefined) ?? [];

    const isSameBoot = this.#bootId !== undefined && this.#bootId === last?.bootId;
    const stoppedFor = isSameBoot ? base.sinceBoot() - (last?.sinceBoot ?? 0) : base.wall() - (last?.wall ?? 0);
    const start = (last?.now ?? 0) + Math.max(0, stoppedFor);
    this.#origin = start - base.now();
    this.#wallLead = base.wall() - base.now();
    this.#bootLead = base.sinceBoot() - base.now();
    this.#bootSince = isSameBoot ? (last?.bootSince ?? 0) : start;
    if (!last || isSameBoot) return;
    this.#earlierBoots.unshift([last.bootSince ?? 0, last.now, last.wall - last.now]);
    store.putJson('boots', this.#earlierBoots.slice(0, MOST_BOOTS));
  }

  now(): number {
    const base = this.#base;
    const monotonic = base.now();
    // The time since boot is slow to read. It tells a suspend from a step, both of which show in the wall clock.
    if (Math.abs(base.wall() - monotonic - this.#wallLead) > NOTICEABLE) {
      const suspended = base.sinceBoot() - base.now() - this.#bootLead;
      this.#wallLead = base.wall() - base.now();
      if (suspended > NOTICEABLE / 2) {
        this.#origin += suspended;
        this.#bootLead += suspended;
      }
    }
    return this.#origin + monotonic;
  }

  wall(): number {
    return this.#base.wall();
  }

  sinceBoot(): number {
    return this.#base.sinceBoot();
  }

  after(delay: number, callback: () => void): Cancel {
    return this.#base.after(delay, callback);
  }

  /** To keep to a cluster's time. */
  shift(by: number): void {
    this.#origin += by;
  }

  /** Goes with every commit, so that the next run starts after every stored time. */
  mark(): void {
    this.#store.putJson('timeline', {
      now: this.now(),
      wall: this.wall(),
      bootId: this.#bootId,
      sinceBoot: this.sinceBoot(),
      bootSince: this.#bootSince,
    } satisfies Mark);
  }

  /** The Unix time of a time on the timeline. */
  dateOf(time: number): number {
    return this.calendar()(time);
  }

  /** The same for many times, all by one reading of the wall clock. */
  calendar(): (time: number) => number {
    const lead = this.wall() - this.now();
    return (time) => Math.round(time + this.#findBoot(lead, ({ since }) => time >= since).wallLead);
  }

  /** The time that has this date, or the last before it if the machine was off. */
  timeOf(date: number): number {
    const boot = this.#findBoot(this.wall() - this.now(), ({ since, wallLead }) => date >= since + wallLead);
    return Math.min(boot.until, date - boot.wallLead);
  }

  /** Goes back by `span`, not counting the time between boots, which a wrong clock could make years. */
  before(span: number): number {
    let left = span;
    for (const [since, until] of [[this.#bootSince, this.now()], ...this.#earlierBoots]) {
      if (left <= until - since) return until - left;
      left -= until - since;
    }
    return 0;
  }

  /**
   * The newest boot that matches, or else the oldest. A step of the wall clock is taken for a correction, so it moves
   * the dates of its own boot. An earlier boot keeps its dates, unless they would then come after the later one's.
   */
  #findBoot(currentLead: number, matches: (boot: Boot) => boolean): Boot {
    let boot: Boot = { since: this.#bootSince, until: Infinity, wallLead: currentLead };
    for (const [since, until, lead] of this.#earlierBoots) {
      if (matches(boot)) break;
      const laterBootDate = boot.since + boot.wallLead;
      boot = { since, until, wallLead: Math.min(lead, laterBootDate - until) };
    }
    return boot;
  }
}
