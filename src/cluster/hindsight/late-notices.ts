import { toldAfter } from '../../monitor/announce.js';
import type { Monitor } from '../../monitor/monitor.js';
import type { Span } from '../../store/history.js';
import type { AuditParts } from '../accounts/audit.js';

/** The latest are told. A monitor that flapped for hours must not flood anyone afterwards. */
const MOST_TOLD = 3;
const DETAIL = 'this is over, and was found only when the nodes could compare what they had heard';

function recordLate(monitor: Monitor, state: 'down' | 'up', at: number, isTold: boolean, parts: AuditParts): void {
  const { shared, mirror } = parts;
  const { standing: before, told: toldBefore, snapshot: last } = monitor;
  const id = parts.newId();
  const told = isTold ? toldAfter({ told: toldBefore, since: at }, state, id, at) : toldBefore;
  const snapshot = { turn: (last?.turn ?? 0) + 1, turnId: id, settled: state, since: at, told, changes: last?.changes };
  shared.judge.adopt(monitor, snapshot);
  const plain = shared.notices.forChange({ monitor, id, snapshot, before, toldBefore, reason: state }, state);
  // What is known of it now is from after the outage.
  const late = { ...plain, lastSeen: undefined, latency: undefined, lossPercent: undefined, detail: DETAIL };
  const notice = isTold ? (state === 'down' ? late : plain) : undefined;
  shared.outbox.announce(mirror.append({ monitor: monitor.id, at, state, snapshot, notice }), false);
}

/** Puts outages that are over into the history of a monitor that is Up, each with its Down and its Up. */
export function announceLate(monitor: Monitor, outages: readonly Span[], parts: AuditParts): void {
  outages.forEach(([since, until], index) => {
    const isTold = index >= outages.length - MOST_TOLD && monitor.told.state === 'up';
    recordLate(monitor, 'down', since, isTold, parts);
    recordLate(monitor, 'up', until, isTold, parts);
  });
  if (outages.length > 0) parts.shared.committer.flushWithin(0);
}
