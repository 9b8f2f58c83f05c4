import { ANNOUNCED, problemNamed } from '../common/problem.js';
import type { Webhook } from '../config/model.js';
import type { Reason } from '../monitor/announce.js';
import type { Fleet, Incident, Monitor } from '../monitor/monitor.js';
import { STATE_NAMES, stateName } from '../monitor/standing.js';
import type { Change, Notice } from '../monitor/transition.js';
import type { IncidentRow } from '../store/rows.js';
import type { Timeline } from './timeline.js';

const WHY_GONE: Partial<Record<Notice['kind'], string>> = { node: 'it was retired', daemon: 'the node was retired' };

/** When a monitor was last heard, and from where. */
export interface LastSeen {
  heardAt(index: number): number;
  sourceOf(index: number): string | undefined;
}

type StateNames = readonly [prevState: string, newState: string];

const receiverKeys = new WeakMap<readonly Webhook[], readonly string[]>();

function keysOf(webhooks: readonly Webhook[]): readonly string[] {
  const keys = receiverKeys.get(webhooks) ?? webhooks.map(({ key }) => key);
  receiverKeys.set(webhooks, keys);
  return keys;
}

function stateNames({ monitor, before, toldBefore }: Change, reason: Reason): StateNames {
  const { spec, standing, told } = monitor;
  if (reason === 'step') return [stateName(before, spec.policy), stateName(standing, spec.policy)];
  if (reason === 'down' && toldBefore.state === 'down') return [STATE_NAMES.unknown, STATE_NAMES.down];
  // A notice that was held back continues from what the receivers last heard.
  const isFresh = before.settled !== standing.settled && toldBefore.state !== 'flapping';
  return [isFresh ? stateName(before, spec.policy) : STATE_NAMES[toldBefore.state], STATE_NAMES[told.state]];
}

/** Writes the events that receivers get. */
export class Notices {
  readonly #fleet: Fleet;
  readonly #lastSeen: LastSeen;
  readonly #timeline: Timeline;
  readonly #caveat: () => string | undefined;

  /** `caveat` says why a Down that is found now may be wrong. */
  constructor(fleet: Fleet, lastSeen: LastSeen, timeline: Timeline, caveat: () => string | undefined) {
    this.#caveat = caveat;
    this.#fleet = fleet;
    this.#lastSeen = lastSeen;
    this.#timeline = timeline;
  }

  forChange(change: Change, reason: Reason): Notice {
    const { monitor, id, toldBefore } = change;
    const incident = reason === 'step' ? undefined : (monitor.told.incident ?? toldBefore.incident);
    const plain = this.#write(monitor, id, reason, stateNames(change, reason), incident);
    const caveat = reason === 'down' && 'address' in monitor.spec ? this.#caveat() : undefined;
    const notice = caveat ? { ...plain, detail: plain.detail ? `${plain.detail} (${caveat})` : caveat } : plain;
    const endsTimeUp = reason === 'down' && toldBefore.state === 'up' && toldBefore.id !== undefined;
    return endsTimeUp ? { ...notice, upSince: this.#timeline.dateOf(toldBefore.at) } : notice;
  }

  /** The open outage, for a receiver that is new to it. The incident has a key of its own there. */
  forNewcomer(monitor: Monitor, id: string): Notice {
    const { spec, told } = monitor;
    const reason = told.state === 'flapping' ? 'flapping' : 'down';
    const notice = this.#write(monitor, id, reason, [STATE_NAMES.unknown, STATE_NAMES[reason]], told.incident);
    return { ...notice, opening: { key: id, name: spec.name, tags: spec.policy.tags } };
  }

  reminder(monitor: Monitor): Notice {
    const { id = '', state, incident } = monitor.told;
    return this.#write(monitor, id, 'reminder', [STATE_NAMES[state], STATE_NAMES[state]], incident);
  }

  /** The end of an incident for a receiver that will hear no more of the monitor. */
  removal({ monitor, incident, name, kind, tags, startedAt, since }: IncidentRow, id: string): Notice {
    const at = this.#timeline.wall();
    const gone = WHY_GONE[kind] ?? 'it was removed from the configuration';
    const known = this.#fleet.byId(monitor);
    const stillThere = known?.isPaused ? 'it was paused' : 'its webhooks were changed';
    return {
      id,
      reason: 'removed',
      name,
      kind,
      tags,
      newState: STATE_NAMES.unknown,
      prevState: kind === 'daemon' ? ANNOUNCED[problemNamed(name)].states[0] : STATE_NAMES.down,
      at,
      incident,
      downFor: Math.max(0, since === undefined ? at - startedAt : Math.round(this.#timeline.now() - since)),
      detail: known ? stillThere : gone,
      receivers: [],
    };
  }

  /** A node's return may itself change the webhooks, by bringing its file into force before the return is announced. */
  end(incident: IncidentRow, id: string): Notice {
    const isBack = incident.kind === 'node' && this.#fleet.byId(incident.monitor)?.standing.settled === 'up';
    return isBack ? this.recovery(incident, id) : this.removal(incident, id);
  }

  /** The end of an incident that one node opened by itself, and that the cluster does not have. */
  strayEnd(incident: IncidentRow, id: string): Notice {
    if (this.#fleet.byId(incident.monitor)?.isWell !== false) return this.recovery(incident, id);
    return {
      ...this.removal(incident, id),
      detail: 'one node reported this by itself, and the cluster now takes over',
    };
  }

  /** The end of an incident that the cluster's history does not have, for a monitor that is Up. */
  recovery(incident: IncidentRow, id: string): Notice {
    const monitor = this.#fleet.byId(incident.monitor);
    const removal = this.removal(incident, id);
    if (!monitor) return removal;
    const recovery = this.#write(monitor, id, 'up', [STATE_NAMES.down, STATE_NAMES.up], undefined);
    return { ...recovery, at: removal.at, incident: incident.incident, downFor: removal.downFor };
  }

  #write(monitor: Monitor, id: string, reason: Reason, names: StateNames, incident: Incident | undefined): Notice {
    const { spec, index, since } = monitor;
    const dateOf = this.#timeline.calendar();
    const heardAt = this.#lastSeen.heardAt(index);
    const isOutage = reason !== 'up' && reason !== 'step';
    const [down, up] = ANNOUNCED[problemNamed(spec.name)].states;
    const [prevState, newState] = spec.kind !== 'daemon' ? names : isOutage ? [up, down] : [down, up];
    // A change that a silence held back still carries the time at which it happened.
    const happenedAt = reason === 'up' || reason === 'down' ? since : undefined;
    const at = dateOf(happenedAt ?? this.#timeline.now());
    const tellsLength = incident !== undefined && (reason === 'up' || reason === 'reminder');
    return {
      id,
      reason,
      name: spec.name,
      kind: spec.kind,
      tags: spec.policy.tags,
      newState,
      prevState,
      at,
      lastSeen: heardAt > -Infinity ? dateOf(heardAt) : undefined,
      source: this.#lastSeen.sourceOf(index),
      incident: incident?.id,
      downFor: tellsLength ? Math.max(0, at - dateOf(incident.since)) : undefined,
      covers: (isOutage && this.#fleet.covers(monitor)) || undefined,
      detail: reason === 'up' && spec.kind !== 'daemon' ? undefined : monitor.detail,
      ...(spec.kind === 'target' && {
        destination: spec.destination,
        latency: monitor.check?.latency || undefined,
        lossPercent: monitor.check?.lossPercent,
      }),
      receivers: keysOf(spec.policy.webhooks),
    };
  }
}
