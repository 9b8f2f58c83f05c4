import { SECOND } from '../common/duration.js';
import type { Breathe } from '../common/lists.js';
import type { Store } from '../store/store.js';
import type { Cancel } from '../system/clock.js';
import type { Log } from '../system/log.js';
import type { Timeline } from './timeline.js';

const RETRY_EVERY = 2 * SECOND;

interface CommitterParts {
  readonly log: Log;
  readonly breathe: Breathe;
  /** Called when events have been released. */
  readonly afterFlush: () => void;
}

/** Decides when the store commits, and keeps the record of when lastseen was listening. */
export class Committer {
  readonly #store: Store;
  readonly #timeline: Timeline;
  readonly #parts: CommitterParts;
  #releasedSeq: number;
  #timer: { readonly due: number; readonly cancel: Cancel } | undefined;
  #retryAt = 0;
  #span = { since: 0, until: 0 };

  constructor(store: Store, timeline: Timeline, parts: CommitterParts) {
    this.#store = store;
    this.#timeline = timeline;
    this.#parts = parts;
    this.#releasedSeq = store.lastSeq;
  }

  /** Events up to this one have had their chance to reach the disk, and may be sent. */
  get releasedSeq(): number {
    return this.#releasedSeq;
  }

  /** The span of listening that is under way, which the store has only in part. */
  get currentSpan(): readonly [since: number, until: number] {
    return [this.#span.since, this.#span.until];
  }

  /** Notes that lastseen has been listening from `unbrokenSince` until now. */
  listened(unbrokenSince: number, now: number): void {
    if (unbrokenSince !== this.#span.since) this.#saveSpan();
    this.#span.since = unbrokenSince;
    this.#span.until = now;
  }

  /** Commits what has changed, and releases its events whether or not the disk took them. */
  flush(): void {
    this.#timer?.cancel();
    this.#timer = undefined;
    if (this.#store.hasChanges && this.#timeline.now() >= this.#retryAt) this.#commit();
    this.#releasedSeq = this.#store.lastSeq;
    this.#parts.afterFlush();
  }

  /** Gathers the changes of the next `delay` milliseconds into one commit. */
  flushWithin(delay: number): void {
    const due = this.#timeline.now() + delay;
    if (this.#timer && this.#timer.due <= due) return;
    this.#timer?.cancel();
    this.#timer = { due, cancel: this.#timeline.after(delay, () => this.flush()) };
  }

  /** At a stop. Says whether everything is on disk. */
  flushAtAnyCost(): boolean {
    this.#timer?.cancel();
    this.#saveSpan();
    this.#timeline.mark();
    return this.#store.commitAtAnyCost();
  }

  #commit(): void {
    const [store, { log, breathe }] = [this.#store, this.#parts];
    const wasFailing = store.failure !== undefined;
    this.#saveSpan();
    this.#timeline.mark();
    const isSaved = store.commit(breathe);
    this.#retryAt = isSaved ? 0 : this.#timeline.now() + RETRY_EVERY;
    if (isSaved && wasFailing) log.info('The store is writable again, and has caught up.');
    if (!isSaved && !wasFailing)
      log.error(
        `The store cannot be written (${store.failure}). Alerts go on from memory; check the disk and its free space.`,
      );
  }

  #saveSpan(): void {
    const { since, until } = this.#span;
    if (until > since) this.#store.extendSpan(since, until);
  }
}
