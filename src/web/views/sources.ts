import { rfc3339 } from '../../common/local-time.js';
import type { Strangers } from '../../heartbeat/strangers.js';
import type { Monitor } from '../../monitor/monitor.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import type { Target } from '../../probe/target.js';
import type { Trend } from '../../probe/trend.js';
import type { ClusterView } from './shapes.js';

/** Everything that the views may look at. */
export interface Sources {
  readonly pipeline: Pick<
    Pipeline,
    'config' | 'timeline' | 'fleet' | 'evidence' | 'cycles' | 'silences' | 'outbox' | 'store' | 'committer' | 'health'
  >;
  readonly listener: { readonly pings: number; readonly strangers: Strangers };
  probed(monitor: Monitor): { readonly target: Target; readonly trend: Trend } | undefined;
  strayReplies(): number;
  droppedPackets(): number;
  readonly cluster: { view(): ClusterView; seenBy(monitor: Monitor): string[] } | undefined;
}

export interface Query {
  /** The view for anyone, which has no addresses. */
  readonly isPublic: boolean;
  readonly name?: string | undefined;
  readonly search?: string | undefined;
  readonly tag?: string | undefined;
  readonly ids?: readonly number[] | undefined;
  readonly offset: number;
  readonly limit: number;
}

const ADDRESS = /\d+\.\d+\.\d+\.\d+|[\da-f]*:[\da-f]*:[\da-f:]*/gi;

/** A target with no Name is named by its address, which the public must not see. */
export function shownName({ id, spec }: Monitor, isPublic: boolean): string {
  if (!isPublic) return spec.name;
  return spec.kind === 'target' && spec.name === spec.destination
    ? `Target ${id}`
    : spec.name.replace(ADDRESS, `#${id}`);
}

export function select(
  { pipeline: { fleet } }: Sources,
  { isPublic, name, search, tag, ids }: Query,
): readonly Monitor[] {
  const candidates = ids ? ids.flatMap((id) => fleet.byId(id) ?? []).filter(({ index }) => index >= 0) : fleet.monitors;
  const words = search?.toLowerCase();
  if (!name && !words && !tag) return candidates;
  return candidates.filter((monitor) => {
    const { spec } = monitor;
    if ((tag && !spec.policy.tags.includes(tag)) || (name && shownName(monitor, isPublic) !== name)) return false;
    return (
      !words ||
      shownName(monitor, isPublic).toLowerCase().includes(words) ||
      (!isPublic && 'address' in spec && spec.address.toLowerCase().includes(words))
    );
  });
}

export function timeText({ pipeline }: Sources, time: number | undefined): string | null {
  return time === undefined || time === -Infinity ? null : rfc3339(pipeline.timeline.dateOf(time));
}
