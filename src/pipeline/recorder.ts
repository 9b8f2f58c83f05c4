import { digest } from '../common/digest.js';
import type { Webhook } from '../config/model.js';
import { toldAfter, type Reason } from '../monitor/announce.js';
import { keyOf, type Monitor } from '../monitor/monitor.js';
import { STATE_NAMES, type Standing } from '../monitor/standing.js';
import type { Notice, Transition } from '../monitor/transition.js';
import type { Observer, Witnesses } from '../monitor/watch.js';
import { title } from '../notify/wording.js';
import { logFor } from '../system/log.js';
import { makeNotice, type Circumstances } from './notices.js';
import type { Core } from './core.js';

/** Turns the watch's decisions into stored transitions, deliveries and log lines. */
export class Recorder implements Observer {
  readonly #core: Core;

  constructor(
    core: Core,
    readonly isVerbose: boolean,
  ) {
    this.#core = core;
  }

  get witnesses(): Witnesses | undefined {
    return this.#core.sharing;
  }

  isSilenced({ spec }: Monitor): boolean {
    return this.#core.silences.covering(spec) !== undefined;
  }

  onCheck(monitor: Monitor, before: Standing): void {
    this.#core.onCheck?.(monitor, before);
  }

  onChange(monitor: Monitor, before: Standing, reason: Reason | undefined): void {
    const { store, outbox, sharing, parts, journal } = this.#core;
    const { settled } = monitor.standing;
    const hasSettled = settled !== before.settled;
    // A turn is a change of what lasts. Steps and covers are only this node's view of the moment.
    const isTurn =
      hasSettled || (reason !== undefined && reason !== 'step') || (monitor.turn === 0 && monitor.since !== undefined);
    // Nodes that reach the same decision apart give it the same id, so that a receiver can tell it is one event.
    const isShared = sharing && isTurn && monitor.spec.kind !== 'daemon';
    const lineage = reason && reason !== 'step' ? [monitor.told.id, reason] : [monitor.turnId, 'settled', settled];
    const id = isShared ? digest(keyOf(monitor.spec), lineage) : parts.newId();
    const facts = this.#circumstances(monitor, id);
    let notice: Notice | undefined;
    if (reason) {
      const after = toldAfter(monitor, reason, id, facts.now);
      notice = makeNotice(monitor, before, reason, after, facts);
      monitor.told = after;
    }
    if (isTurn) [monitor.turn, monitor.turnId] = [monitor.turn + 1, id];
    const { turn, turnId, since, told, isCovered } = monitor;
    const transition = store.append({
      monitor: monitor.id,
      at: facts.wall,
      state: isCovered || since === undefined ? 'unknown' : settled,
      memo: { turn, turnId, settled, since, told, isCovered: isCovered || undefined },
      notice,
    });
    outbox.add(transition, notice?.receivers ?? []);
    if (isShared) sharing.recorded(transition);
    journal.flushWithin(0);
    this.#log(monitor, transition, hasSettled);
  }

  /** The outages that this receiver has been told of and that have not ended. */
  openOutages(webhook: Webhook): Notice[] {
    const { fleet } = this.#core;
    return [...fleet.monitors, ...fleet.own.values()]
      .filter(({ told, spec }) => told.incident && spec.policy.webhooks.some(({ key }) => key === webhook.key))
      .map((monitor) =>
        makeNotice(monitor, monitor.standing, 'reminder', monitor.told, this.#circumstances(monitor, monitor.turnId)),
      );
  }

  #circumstances(monitor: Monitor, id: string): Circumstances {
    const { clock, watch, fleet } = this.#core;
    const source = monitor.index < 0 ? undefined : fleet.sightings.sourceOf(monitor.index);
    return {
      id,
      now: clock.now(),
      wall: clock.wall(),
      heardAt: watch.heardAt(monitor.index),
      source,
      covers: watch.covers(monitor),
    };
  }

  #log(monitor: Monitor, { notice }: Transition, hasSettled: boolean): void {
    const { name, kind, policy } = monitor.spec;
    const { log } = this.#core.parts;
    const logger = logFor(log, policy.logLevel);
    const state = STATE_NAMES[monitor.standing.settled];
    if (hasSettled) {
      const detail = state === 'Down' && monitor.extras?.detail ? `: ${monitor.extras.detail}` : '';
      const message = `${notice && notice.reason !== 'step' ? title(notice) : `${name} is ${state} (not announced)`}${detail}.`;
      logger[state === 'Down' ? 'warn' : 'info']({ name, kind, state, id: notice?.id }, message);
    } else if (notice) logger.info({ name, kind, state: notice.newState, id: notice.id }, `${title(notice)}.`);
  }
}
