import { SECOND } from '../common/duration.js';
import type { Breathe } from '../common/lists.js';
import type { Store } from '../store/store.js';
import { toWall, type Cancel, type Clock } from '../system/clock.js';
import type { Log } from '../system/log.js';
import { markTimeline } from './timeline.js';

const RETRY_EVERY = 2 * SECOND;
const CLOCK_STEP = 2 * SECOND;

/** Decides when the store commits, and keeps the record of when lastseen was listening. */
export class Journal {
  /** Events up to this one have had their chance to reach the disk, and may be sent. */
  releasedSeq: number;
  readonly #store: Store;
  readonly #clock: Clock;
  readonly #log: Log;
  readonly #breathe: Breathe;
  readonly #afterFlush: () => void;
  #timer: { readonly due: number; readonly cancel: Cancel } | undefined;
  #retryAt = 0;
  #span = { unbrokenSince: NaN, wallOffset: 0, since: 0, until: 0 };

  constructor(store: Store, clock: Clock, log: Log, breathe: Breathe, afterFlush: () => void) {
    this.#store = store;
    this.#clock = clock;
    this.#log = log;
    this.#breathe = breathe;
    this.#afterFlush = afterFlush;
    this.releasedSeq = store.lastSeq;
  }

  /** Notes that lastseen has been listening from `unbrokenSince` until now. */
  listened(unbrokenSince: number, now: number): void {
    const wallOffset = this.#clock.wall() - now;
    const hasStepped = Math.abs(wallOffset - this.#span.wallOffset) > CLOCK_STEP;
    if (unbrokenSince !== this.#span.unbrokenSince || hasStepped) {
      this.#saveSpan();
      const since = toWall(this.#clock, unbrokenSince === this.#span.unbrokenSince ? now : unbrokenSince);
      this.#span = { unbrokenSince, wallOffset, since, until: since };
    }
    if (now > unbrokenSince) this.#span.until = Math.round(now + wallOffset);
  }

  currentSpan(): readonly [since: number, until: number] {
    return [this.#span.since, this.#span.until];
  }

  /** Commits what has changed, and releases its events whether or not the disk took them. */
  flush(isForced = false): void {
    this.#timer?.cancel();
    this.#timer = undefined;
    const store = this.#store;
    const now = this.#clock.now();
    if (isForced || (store.hasChanges && now >= this.#retryAt)) {
      const wasFailing = store.failure !== undefined;
      this.#saveSpan();
      markTimeline(this.#clock, store);
      const isSaved = store.commit(this.#breathe);
      this.#retryAt = isSaved ? 0 : now + RETRY_EVERY;
      if (isSaved && wasFailing) this.#log.info('The store is writable again, and has caught up.');
      if (!isSaved && !wasFailing)
        this.#log.error(
          `The store cannot be written (${store.failure}). Alerts go on from memory; free some disk space before the next restart.`,
        );
    }
    this.releasedSeq = store.lastSeq;
    this.#afterFlush();
  }

  /** Gathers the changes of the next `delay` milliseconds into one commit. */
  flushWithin(delay: number): void {
    const due = this.#clock.now() + delay;
    if (this.#timer && this.#timer.due <= due) return;
    this.#timer?.cancel();
    this.#timer = { due, cancel: this.#clock.after(delay, () => this.flush()) };
  }

  #saveSpan(): void {
    const { since, until } = this.#span;
    if (until > since) this.#store.extendSpan(since, until);
  }
}
