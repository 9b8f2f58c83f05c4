import { contains, formatAddress, parseNetwork, type Network } from '../../common/address.js';
import { rfc3339 } from '../../common/local-time.js';
import type { Problem } from '../../common/problem.js';
import type { Strangers } from '../../heartbeat/strangers.js';
import type { Monitor } from '../../monitor/monitor.js';
import { deliveryStates, type DeliveryState } from '../../notify/delivery-state.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import type { Target } from '../../probe/target.js';
import type { Trend } from '../../probe/trend.js';
import type { ClusterView, Counted, ProblemView, Settled } from './shapes.js';

/** Everything that the views may look at. */
export interface Sources {
  /** What is judged and sent. */
  readonly pipeline: Pick<
    Pipeline,
    'config' | 'timeline' | 'fleet' | 'evidence' | 'silences' | 'outbox' | 'store' | 'committer' | 'health'
  >;
  /** This node's own. The same, except in a cluster. */
  readonly own: Pick<Pipeline, 'config' | 'timeline' | 'fleet' | 'cycles' | 'store' | 'health'>;
  readonly listener: { readonly pings: number; readonly strangers: Strangers };
  probed(monitor: Monitor): { readonly target: Target; readonly trend: Trend } | undefined;
  strayReplies(): number;
  droppedPackets(): number;
  readonly cluster: ClusterSources | undefined;
}

export interface ClusterSources {
  readonly nodeName: string;
  readonly canDeliver: boolean;
  /** Undefined unless another node delivers. */
  readonly deliveries: readonly DeliveryState[] | undefined;
  view(): ClusterView;
  seenBy(monitor: Monitor): string[];
}

export interface Query {
  /** The view for anyone, which has no addresses. */
  readonly isPublic: boolean;
  readonly name?: string | undefined;
  readonly search?: string | undefined;
  readonly tag?: string | undefined;
  readonly state?: Counted | undefined;
  readonly ids?: readonly number[] | undefined;
  readonly offset: number;
  readonly limit: number;
}

/** What an outage further up hides is not known. */
export function settledOf({ isCovered, standing }: Monitor): Settled {
  return isCovered ? 'unknown' : standing.settled;
}

export function countedAs(monitor: Monitor): Counted {
  return monitor.isPaused ? 'paused' : settledOf(monitor);
}

const MAY_BE_ADDRESS = /\d+(?:\.\d+){3}|[\da-f]*:[\da-f]*:[\da-f:]*/gi;

function networksIn(text: string, pattern: RegExp): Network[] {
  return (text.match(pattern) ?? []).flatMap((word) => {
    try {
      return parseNetwork(word);
    } catch {
      return [];
    }
  });
}

function patternOf(network: Network): RegExp {
  const text = formatAddress(network);
  return new RegExp(`${text.replaceAll('.', '\\.')}(?![${text.includes(':') ? '\\da-f' : '\\d'}])`, 'gi');
}

/** A name is left whole, unless it is an address, or holds one of the monitor's own. The public must not see those. */
export function shownName({ id, spec }: Monitor, isPublic: boolean): string {
  if (!isPublic || (spec.kind !== 'peer' && spec.kind !== 'target')) return spec.name;
  if (spec.kind === 'target' && spec.name.replace(/:\d+$/, '') === spec.destination.replace(/:\d+$/, ''))
    return `Target ${id}`;
  if (!/[.:]/.test(spec.name)) return spec.name;
  const own = networksIn(spec.address, /[\da-f.:]{2,}(?:\/\d+)?/gi);
  const masked = spec.name.replace(MAY_BE_ADDRESS, (word) => {
    const [address] = networksIn(word, /.+/);
    const isSecret = address && (word === spec.name || own.some((it) => contains(it, address.family, address)));
    return isSecret ? `#${id}` : word;
  });
  // In "hall2.10.5.0.44" the address runs into its neighbours. But 10.5.0.4 is no part of that.
  return own.reduce((name, network) => name.replace(patternOf(network), `#${id}`), masked);
}

export function select(sources: Sources, { isPublic, name, search, tag, state, ids }: Query): readonly Monitor[] {
  const { fleet } = sources.pipeline;
  const candidates = ids ? ids.flatMap((id) => fleet.byId(id) ?? []).filter(({ index }) => index >= 0) : fleet.monitors;
  const words = search?.toLowerCase();
  if (!name && !words && !tag && !state) return candidates;
  return candidates.filter((monitor) => {
    const { spec } = monitor;
    if ((tag && !spec.policy.tags.includes(tag)) || (name && shownName(monitor, isPublic) !== name)) return false;
    if (state && countedAs(monitor) !== state) return false;
    if (!words || shownName(monitor, isPublic).toLowerCase().includes(words)) return true;
    const where = isPublic || !('address' in spec) ? [] : [spec.address, urlOf(sources, monitor)];
    return where.some((text) => text?.toLowerCase().includes(words));
  });
}

/** A cluster does not share it, so it comes from this node's own file. */
export function urlOf(sources: Sources, monitor: Monitor): string | undefined {
  const { spec } = monitor;
  return spec.kind === 'target'
    ? (spec.probe.shownUrl ?? sources.probed(monitor)?.target.settings.shownUrl)
    : undefined;
}

export function timeText({ timeline }: Pick<Pipeline, 'timeline'>, time: number | undefined): string | null {
  return time === undefined || time === -Infinity ? null : rfc3339(timeline.dateOf(time));
}

export function deliveriesOf({ pipeline, cluster }: Sources): readonly DeliveryState[] {
  return cluster?.deliveries ?? deliveryStates(pipeline.outbox.receivers);
}

export function problemsOf({ pipeline, own, cluster }: Sources): (ProblemView & Problem)[] {
  // A cluster's judge may be announcing one of this node's own problems.
  const isRepeat = ({ kind, subject }: Problem): boolean =>
    kind !== 'delivery' && subject !== undefined && subject === cluster?.nodeName;
  return [...new Set([own, pipeline])].flatMap((part) =>
    part.health.problems
      .filter((problem) => !isRepeat(problem))
      .map((problem) => ({ ...problem, since: timeText(part, problem.since) })),
  );
}
