import { SECOND } from '../../common/duration.js';
import type { Monitor } from '../../monitor/monitor.js';
import type { Transition } from '../../monitor/transition.js';
import { changesSince } from '../../store/history.js';
import type { Entry, Heading } from './account.js';
import type { AuditParts } from './audit.js';

// How a node's transitions enter the shared history, which is read in the order of their times.

/** Two nodes' copies of one transition differ by less. */
const SAME_TIME = 5 * SECOND;

/** What the cluster recorded late moves back to when the node did: a recovery, or a reminder of an outage that was over. */
function backdate({ id }: Monitor, { transitions, base }: Entry, sharedSeq: number, { mirror }: AuditParts): void {
  const left = transitions.find(({ snapshot }) => snapshot.turnId !== base);
  for (const shared of mirror.historyOf(id, sharedSeq)) {
    const { turnId } = shared.snapshot;
    const nodes = turnId === base ? left : transitions.find(({ snapshot }) => snapshot.turnId === turnId);
    if (nodes && nodes.at < shared.at) mirror.insert({ ...shared, at: nodes.at });
  }
}

/** Appends the `news`, whose last state becomes the monitor's. */
export function adoptHistory(
  monitor: Monitor,
  entry: Entry,
  news: readonly Transition[],
  { sharedSeq }: Heading,
  parts: AuditParts,
): void {
  const { mirror, shared } = parts;
  const last = news.at(-1);
  if (!last) return;
  if (sharedSeq !== undefined) backdate(monitor, entry, sharedSeq, parts);
  // If the cluster still has anything later, the state is given again.
  const isBehind = changesSince(mirror, monitor.id, last.at).some(([at]) => at > last.at + 1);
  const again = isBehind ? [{ ...last, at: shared.timeline.now(), notice: undefined }] : [];
  for (const transition of [...news, ...again])
    shared.judge.adopt(monitor, mirror.append({ ...transition, monitor: monitor.id }).snapshot);
}

/**
 * The cluster has found the monitor Down under a silence, and the node, which knew of none, has told of it. That incident
 * becomes the cluster's, so that whoever heard of the outage gets its recovery.
 */
export function adoptAnnouncement(monitor: Monitor, entry: Entry, { mirror, shared }: AuditParts): void {
  const [ours, theirs] = [monitor.snapshot, entry.transitions.at(-1)?.snapshot];
  const delivered = entry.incidents.filter((row) => !entry.waiting.some(({ receiver }) => receiver === row.receiver));
  if (ours?.settled !== 'down' || ours.told.incident || theirs?.settled !== 'down' || delivered.length === 0) return;
  const snapshot = { ...ours, turnId: theirs.turnId, told: theirs.told };
  const state = ours.isCovered ? 'unknown' : 'down';
  mirror.append({ monitor: monitor.id, at: shared.timeline.now(), state, snapshot });
  shared.judge.adopt(monitor, snapshot);
  for (const row of delivered)
    shared.outbox.incidents.open({ ...row, monitor: monitor.id, since: theirs.told.incident?.since });
  shared.outbox.review(monitor.id);
}

/** Puts those from before the shared history in front of it, below `firstSeq`. Returns how many there were. */
export function adoptOlderHistory(
  { id }: Monitor,
  transitions: readonly Transition[],
  firstSeq: number,
  { mirror }: AuditParts,
): number {
  const before = mirror.firstAt(id) - SAME_TIME;
  const older = transitions.filter(({ at }) => at < before);
  older.forEach((transition, index) =>
    mirror.insert({ ...transition, monitor: id, seq: firstSeq - older.length + index }),
  );
  return older.length;
}
