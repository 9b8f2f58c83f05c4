import { formatAddress } from '../../common/address.js';
import { HOUR } from '../../common/duration.js';
import { rfc3339 } from '../../common/local-time.js';
import { count } from '../../common/text.js';
import type { Policy } from '../../config/model.js';
import type { Monitor } from '../../monitor/monitor.js';
import { MAINTENANCE } from '../../monitor/silences.js';
import { stateName } from '../../monitor/standing.js';
import type { Courier } from '../../notify/courier.js';
import { select, shownName, timeText, type Query, type Scene } from './scene.js';
import type { DeliveryView, MonitorView, Settled, StatusView, Suppression } from './shapes.js';
import { silenceView } from './silences.js';

const MOST_TAGS = 500;

/** What an outage further up hides is not known. */
export function settledOf({ isCovered, standing, verdict }: Monitor): Settled {
  return isCovered && verdict !== 'seen' ? 'unknown' : standing.settled;
}

/** Lower is worse. */
function rankOf(monitor: Monitor): number {
  const settled = settledOf(monitor);
  if (settled === 'down') return monitor.since === undefined ? 2 : 0;
  if (monitor.standing.streak < 0 || monitor.told.state === 'flapping') return 1;
  return settled === 'unknown' ? 3 : 4;
}

function worstFirst(monitors: readonly Monitor[], { offset, limit }: Query): Monitor[] {
  const ranks: Monitor[][] = [[], [], [], [], []];
  for (const monitor of monitors) {
    const rank = ranks[rankOf(monitor)];
    if (rank && rank.length < offset + limit) rank.push(monitor);
  }
  return ([] as Monitor[]).concat(...ranks).slice(offset, offset + limit);
}

function suppressionOf(scene: Scene, { spec, blockedBy }: Monitor, isPublic: boolean): Suppression | null {
  const silence = scene.pipeline.silences.covering(spec);
  if (silence)
    return {
      by: silence.id === MAINTENANCE ? 'maintenance' : 'silence',
      reason: isPublic ? '' : silence.reason,
      until: timeText(scene, silence.until),
    };
  return blockedBy ? { by: 'parent', reason: shownName(blockedBy, isPublic), until: null } : null;
}

function monitorView(scene: Scene, monitor: Monitor, isPublic: boolean): MonitorView {
  const { fleet, watch } = scene.pipeline;
  const { id, spec, index, extras } = monitor;
  const target = scene.probed(monitor)?.target;
  const settled = settledOf(monitor);
  const latency = extras?.check?.latency;
  const unlessPublic = <T>(value: T | undefined): T | null => (isPublic ? null : (value ?? null));
  return {
    id,
    name: shownName(monitor, isPublic),
    kind: spec.kind,
    state: stateName({ settled, streak: monitor.standing.streak }, spec.policy),
    settled,
    since: settled === monitor.standing.settled ? timeText(scene, monitor.since) : null,
    lastSeen: timeText(scene, watch.heardAt(index)),
    tags: spec.policy.tags,
    address: unlessPublic('address' in spec ? spec.address : undefined),
    source: unlessPublic(target?.address ? formatAddress(target.address) : fleet.sightings.sourceOf(index)),
    latencyMs: latency === undefined || Number.isNaN(latency) ? null : Number(latency.toFixed(3)),
    lossPercent: extras?.check?.lossPercent ?? null,
    detail: unlessPublic(extras?.detail),
    flapping: monitor.told.state === 'flapping',
    suppressed: suppressionOf(scene, monitor, isPublic),
    statistics: target?.statistics.figures() ?? null,
    seenBy: unlessPublic(scene.cluster?.seenBy(monitor)),
  };
}

export function oldestWaiting({ queue }: Courier): number | undefined {
  return queue.waiting[0] && queue.noticeOf(queue.waiting[0])?.at;
}

function deliveryView(courier: Courier): DeliveryView {
  const { webhook, queue, trouble } = courier;
  const oldest = oldestWaiting(courier);
  const latestRefused = queue.refused.slice(-5).map((delivery) => {
    const notice = queue.noticeOf(delivery);
    return { title: `${notice?.name} is ${notice?.newState}`, cause: delivery.refusal?.cause ?? '' };
  });
  return {
    webhook: webhook.label,
    waiting: queue.waiting.length,
    refused: queue.refusedCount,
    oldestWaiting: oldest === undefined ? null : rfc3339(oldest),
    trouble: trouble ?? null,
    latestRefused,
  };
}

/** What is wrong with lastseen itself. */
function problemsOf({ pipeline, cluster }: Scene): string[] {
  const { connected = true, nodes = [] } = cluster?.view() ?? {};
  const differing = nodes.filter(({ present, sameConfig }) => present && !sameConfig).length;
  return [
    !pipeline.isListening && 'lastseen is not listening reliably, so it marks no peer Down.',
    pipeline.store.failure !== undefined &&
      `The store cannot be written (${pipeline.store.failure}), so alerts go on from memory.`,
    !connected && "The cluster's database cannot be reached, so this node works alone.",
    differing > 0 && `${count(differing, 'node has', 'nodes have')} another configuration.`,
  ].filter((problem) => typeof problem === 'string');
}

export function statusView(scene: Scene, query: Query): StatusView {
  const { fleet, clock, outbox, silences, isListening } = scene.pipeline;
  const { isPublic } = query;
  const counts = { up: 0, down: 0, unknown: 0 };
  const policies = new Set<Policy>();
  for (const monitor of fleet.monitors) {
    counts[settledOf(monitor)]++;
    if (monitor.spec.policy.tags.length > 0) policies.add(monitor.spec.policy);
  }
  const matching = select(scene, query);
  const strangers = scene.listener.strangers.since(clock.now() - HOUR).slice(0, 20);
  return {
    now: rfc3339(clock.wall()),
    listening: isListening,
    public: isPublic,
    counts,
    total: matching.length,
    monitors: worstFirst(matching, query).map((monitor) => monitorView(scene, monitor, isPublic)),
    tags: [...new Set([...policies].flatMap(({ tags }) => tags))].slice(0, MOST_TAGS).sort(),
    problems: isPublic ? [] : problemsOf(scene),
    deliveries: isPublic ? [] : [...outbox.couriers.values()].map(deliveryView),
    silences: isPublic ? [] : silences.inForce.map((silence) => silenceView(scene, silence)),
    unknownSources: isPublic
      ? []
      : strangers.map(({ source, at }) => ({ source, lastSeen: timeText(scene, at) ?? '' })),
    cluster: (!isPublic && scene.cluster?.view()) || null,
  };
}
