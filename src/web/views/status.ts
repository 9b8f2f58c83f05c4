import { formatAddress } from '../../common/address.js';
import { HOUR } from '../../common/duration.js';
import { rfc3339 } from '../../common/local-time.js';
import { describeProblem } from '../../common/problem.js';
import { count } from '../../common/text.js';
import type { Policy } from '../../config/model.js';
import type { Monitor } from '../../monitor/monitor.js';
import { MAINTENANCE } from '../../monitor/silences.js';
import { stateName } from '../../monitor/standing.js';
import type { DeliveryState } from '../../notify/delivery-state.js';
import {
  countedAs,
  deliveriesOf,
  problemsOf,
  select,
  settledOf,
  shownName,
  timeText,
  urlOf,
  type Query,
  type Sources,
} from './sources.js';
import type { Counted, DeliveryView, MonitorView, StatusView, Suppression } from './shapes.js';
import { silenceView } from './silences.js';

const MOST_TAGS = 500;

export function countStates(monitors: readonly Monitor[]): Record<Counted, number> {
  const counts = { up: 0, down: 0, unknown: 0, paused: 0 };
  for (const monitor of monitors) counts[countedAs(monitor)]++;
  return counts;
}

/** Lower is worse. */
function rankOf(monitor: Monitor): number {
  const settled = settledOf(monitor);
  if (monitor.isPaused) return 5;
  if (settled === 'down') return monitor.since === undefined ? 2 : 0;
  if (monitor.standing.streak < 0 || monitor.told.state === 'flapping') return 1;
  return settled === 'unknown' ? 3 : 4;
}

function worstFirst(monitors: readonly Monitor[], { offset, limit }: Query): Monitor[] {
  const ranks: Monitor[][] = [[], [], [], [], [], []];
  for (const monitor of monitors) {
    const rank = ranks[rankOf(monitor)];
    if (rank && rank.length < offset + limit) rank.push(monitor);
  }
  return ([] as Monitor[]).concat(...ranks).slice(offset, offset + limit);
}

function suppressionOf(sources: Sources, monitor: Monitor, isPublic: boolean): Suppression | null {
  const { blockedBy } = monitor;
  const silence = sources.pipeline.silences.covering(monitor);
  if (silence)
    return {
      by: silence.id === MAINTENANCE ? 'maintenance' : 'silence',
      reason: isPublic ? '' : silence.reason,
      until: timeText(sources.pipeline, silence.until),
    };
  return blockedBy ? { by: 'parent', reason: shownName(blockedBy, isPublic), until: null } : null;
}

function addressOf({ pipeline }: Sources, { spec }: Monitor): string | undefined {
  if (spec.kind !== 'group') return 'address' in spec ? spec.address : undefined;
  // Not its address, to which a cluster adds marks that tell inner groups of one name apart.
  return [...new Set(spec.members.map((index) => pipeline.fleet.monitors[index]?.spec.name))].join();
}

function monitorView(sources: Sources, monitor: Monitor, isPublic: boolean): MonitorView {
  const { evidence } = sources.pipeline;
  const { id, spec, index, check, detail } = monitor;
  const target = sources.probed(monitor)?.target;
  const settled = settledOf(monitor);
  const latency = check?.latency;
  const unlessPublic = <T>(value: T | undefined): T | null => (isPublic ? null : (value ?? null));
  return {
    id,
    name: shownName(monitor, isPublic),
    kind: spec.kind,
    state: monitor.isPaused
      ? 'Paused'
      : stateName({ settled, streak: monitor.isCovered ? 0 : monitor.standing.streak }, spec.policy),
    settled,
    since: settled === monitor.standing.settled ? timeText(sources.pipeline, monitor.since) : null,
    lastSeen: timeText(sources.pipeline, evidence.heardAt(index)),
    tags: spec.policy.tags,
    paused: monitor.isPaused,
    origin: (spec.kind === 'peer' && spec.origin) || 'file',
    address: unlessPublic(addressOf(sources, monitor)),
    url: unlessPublic(urlOf(sources, monitor)),
    source: unlessPublic(target?.address ? formatAddress(target.address) : evidence.sourceOf(index)),
    latencyMs: latency === undefined || Number.isNaN(latency) ? null : Number(latency.toFixed(3)),
    lossPercent: check?.lossPercent ?? null,
    detail: unlessPublic(monitor.isPaused ? undefined : detail),
    flapping: monitor.told.state === 'flapping' && !monitor.isPaused,
    suppressed: suppressionOf(sources, monitor, isPublic),
    statistics: target?.statistics.figures() ?? null,
    seenBy: unlessPublic(sources.cluster?.seenBy(monitor)),
  };
}

function deliveryView({
  webhook,
  waiting,
  refused,
  oldestWaiting,
  trouble,
  latestRefused,
}: DeliveryState): DeliveryView {
  const oldest = oldestWaiting === null ? null : rfc3339(oldestWaiting);
  return { webhook, waiting, refused, oldestWaiting: oldest, trouble, latestRefused };
}

function clusterProblems({ cluster }: Sources): string[] {
  // A lost node's may be the one in force.
  const differing = cluster?.view().nodes.filter(({ sameConfig }) => !sameConfig).length ?? 0;
  return differing > 0 ? [`${count(differing, 'node has', 'nodes have')} another configuration.`] : [];
}

export function statusView(sources: Sources, query: Query): StatusView {
  const { fleet, silences } = sources.pipeline;
  const { timeline, health } = sources.own;
  const { isPublic } = query;
  const policies = new Set<Policy>();
  for (const { spec } of fleet.monitors) if (spec.policy.tags.length > 0) policies.add(spec.policy);
  const problems = isPublic ? [] : problemsOf(sources);
  const matching = select(sources, query);
  const strangers = sources.listener.strangers.since(timeline.now() - HOUR).slice(0, 20);
  return {
    now: rfc3339(timeline.wall()),
    listening: health.canJudge,
    public: isPublic,
    title: sources.own.config.status?.title ?? null,
    counts: countStates(fleet.monitors),
    total: matching.length,
    monitors: worstFirst(matching, query).map((monitor) => monitorView(sources, monitor, isPublic)),
    tags: [...new Set([...policies].flatMap(({ tags }) => tags))].slice(0, MOST_TAGS).sort(),
    problems: isPublic ? [] : [...problems.map(describeProblem), ...clusterProblems(sources)],
    problemDetails: problems.map(({ kind, cause, remedy, since }) => ({ kind, cause, remedy, since })),
    deliveries: isPublic ? [] : deliveriesOf(sources).map(deliveryView),
    silences: isPublic ? [] : silences.inForce.map((silence) => silenceView(sources, silence)),
    unknownSources: isPublic
      ? []
      : strangers.map(({ source, at }) => ({ source, lastSeen: timeText(sources.own, at) ?? '' })),
    cluster: (!isPublic && sources.cluster?.view()) || null,
  };
}
