import { STATE_NAMES } from '../monitor/standing.js';
import type { Change, Notice, Transition } from '../monitor/transition.js';
import { title } from '../notify/wording.js';
import type { Store } from '../store/store.js';
import type { Clock } from '../system/clock.js';
import { logFor, type Log } from '../system/log.js';
import type { Notices } from './notices.js';

/** Turns the judge's changes into stored transitions and log lines. */
export class Recorder {
  readonly #store: Store;
  readonly #notices: Notices;
  readonly #clock: Clock;
  readonly #log: Log;

  constructor(store: Store, notices: Notices, clock: Clock, log: Log) {
    this.#store = store;
    this.#notices = notices;
    this.#clock = clock;
    this.#log = log;
  }

  record(change: Change, isReported: boolean): Transition {
    const { monitor, snapshot, reason } = change;
    const notice = reason && isReported ? this.#notices.forChange(change, reason) : undefined;
    const state = snapshot.isCovered || snapshot.since === undefined ? 'unknown' : snapshot.settled;
    if (isReported) this.#logChange(change, notice);
    return this.#store.append({ monitor: monitor.id, at: this.#clock.now(), state, snapshot, notice });
  }

  #logChange({ monitor, before }: Change, notice: Notice | undefined): void {
    const { name, kind, policy } = monitor.spec;
    const { settled } = monitor.standing;
    const log = logFor(this.#log, policy.logLevel);
    if (settled === before.settled) {
      if (notice) log.info({ name, kind, state: notice.newState, id: notice.id }, `${title(notice)}.`);
      return;
    }
    const state = STATE_NAMES[settled];
    const what = notice && notice.reason !== 'step' ? title(notice) : `${name} is ${state} (not announced)`;
    const why = settled === 'down' && monitor.detail ? `: ${monitor.detail}` : '';
    log[settled === 'down' ? 'warn' : 'info'](
      { name, kind, state, id: notice?.id },
      `${what}${why.replace(/\.$/, '')}.`,
    );
  }
}
