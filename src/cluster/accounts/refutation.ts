import type { Monitor } from '../../monitor/monitor.js';
import type { Transition } from '../../monitor/transition.js';
import { changesSince, type Span } from '../../store/history.js';
import type { Member } from '../evidence/member.js';
import { FRESH_FOR } from '../evidence/testimony.js';
import type { Entry, Heading } from './account.js';
import { fallsIn, lapsesIn, leavesOf, refutes, timesToFail, type Alibi } from './alibi.js';
import type { AuditParts } from './audit.js';

/** A node that was alone too reports its own lapses. Those of one that was connected are the cluster's. */
function alibiOf(other: Member, { id = 0 }: Entry, monitor: Monitor, fellAt: number, parts: AuditParts): Alibi {
  const { shared, mirror, lead } = parts;
  const own = other.report?.lapsesAlone;
  const lapses = own
    ? (own[id] ?? [])
    : lapsesIn(changesSince(mirror, monitor.id, fellAt - timesToFail(monitor, shared.fleet).before));
  const leaves = leavesOf(monitor, shared.fleet);
  const heardAt = lead + leaves.reduce((latest, leaf) => Math.max(latest, other.heardAt(leaf)), -Infinity);
  const isOnItsWayDown = heardAt < fellAt && leaves.some((leaf) => other.checkOf(leaf)?.isUp === false);
  return { heardAt: isOnItsWayDown ? -Infinity : heardAt, lapses };
}

/** A node that has stopped reporting is not known to have listened since. */
function gapsOf(other: Member, { members, lead }: AuditParts): Span[] {
  const isListening = other.isAwaited && members.self.reportedAt - other.reportedAt < FRESH_FOR;
  const gaps: Span[] = isListening ? other.gaps : [...other.gaps, [other.reportedAt, Infinity]];
  return gaps.map(([since, until]) => [since + lead, until + lead]);
}

/** The Downs that a node found alone, and for which another node has an alibi. */
export function falseFallsIn(
  entry: Entry,
  monitor: Monitor,
  { node, alone }: Heading,
  parts: AuditParts,
): Transition[] {
  const others = parts.members.list.filter(({ name }) => name !== node);
  const isRefuted = ({ at }: Transition): boolean =>
    others.some((other) =>
      refutes(alibiOf(other, entry, monitor, at, parts), gapsOf(other, parts), at, monitor, parts.shared.fleet),
    );
  return fallsIn(entry.transitions).filter((fall) => alone && fall.seq > alone.afterSeq && isRefuted(fall));
}
