import type { Webhook } from '../config/model.js';
import type { Reason } from '../monitor/announce.js';
import type { Monitor, Told } from '../monitor/monitor.js';
import { STATE_NAMES, stateName, type Standing } from '../monitor/standing.js';
import type { Notice } from '../monitor/transition.js';

/** What a notice says that the monitor does not hold. */
export interface Circumstances {
  readonly id: string;
  readonly now: number;
  readonly wall: number;
  readonly heardAt: number;
  readonly source: string | undefined;
  readonly covers: number;
}

// Never "Down", which a consumer would take for a peer's outage.
const DAEMON_STATES = { up: 'Listening', down: 'Cannot Judge' } as const;

const receiverKeys = new WeakMap<readonly Webhook[], readonly string[]>();

function keysOf(webhooks: readonly Webhook[]): readonly string[] {
  const keys = receiverKeys.get(webhooks) ?? webhooks.map(({ key }) => key);
  receiverKeys.set(webhooks, keys);
  return keys;
}

function stateNames(
  { spec, standing, told }: Monitor,
  before: Standing,
  reason: Reason,
  after: Told,
): [prevState: string, newState: string] {
  if (spec.kind === 'daemon')
    return reason === 'up' ? [DAEMON_STATES.down, DAEMON_STATES.up] : [DAEMON_STATES.up, DAEMON_STATES.down];
  if (reason === 'step') return [stateName(before, spec.policy), stateName(standing, spec.policy)];
  if (reason === 'down' && told.state === 'down') return [STATE_NAMES.unknown, STATE_NAMES.down];
  // A notice that was held back continues from what the receivers last heard.
  const isFresh = before.settled !== standing.settled && told.state !== 'flapping';
  return [isFresh ? stateName(before, spec.policy) : STATE_NAMES[told.state], STATE_NAMES[after.state]];
}

/** `monitor.told` is what the receivers knew before this notice, and `after` what they will know. */
export function makeNotice(
  monitor: Monitor,
  before: Standing,
  reason: Reason,
  after: Told,
  facts: Circumstances,
): Notice {
  const { spec, told, since, extras } = monitor;
  const { id, now, wall, heardAt, source, covers } = facts;
  const [prevState, newState] = stateNames(monitor, before, reason, after);
  const outageEnd = reason === 'up' ? (since ?? now) : reason === 'reminder' ? now : undefined;
  const isOutage = reason !== 'up' && reason !== 'step';
  return {
    id,
    reason,
    name: spec.name,
    kind: spec.kind,
    tags: spec.policy.tags,
    newState,
    prevState,
    // A change that a silence held back still carries the time at which it happened.
    at: reason === 'up' || reason === 'down' ? Math.round(wall - now + (since ?? now)) : wall,
    lastSeen: heardAt > -Infinity ? Math.round(wall - now + heardAt) : undefined,
    source,
    incident: reason === 'step' ? undefined : (after.incident ?? told.incident)?.id,
    downFor:
      told.incident && outageEnd !== undefined ? Math.max(0, Math.round(outageEnd - told.incident.since)) : undefined,
    covers: isOutage && covers > 0 ? covers : undefined,
    detail: reason === 'up' ? undefined : extras?.detail,
    receivers: keysOf(spec.policy.webhooks),
  };
}
