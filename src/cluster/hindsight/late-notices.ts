import { toldAfter } from '../../monitor/announce.js';
import type { Monitor } from '../../monitor/monitor.js';
import { changesSince, type Span } from '../../store/history.js';
import type { AuditParts } from '../accounts/audit.js';

/** The latest are told. A monitor that flapped for hours must not flood anyone afterwards. */
const MOST_TOLD = 3;
const DETAIL = 'this is over, and was found only when the nodes could compare what they had heard';

function announce(monitor: Monitor, state: 'down' | 'up', at: number, parts: AuditParts): void {
  const { shared, mirror } = parts;
  const { standing: before, told: toldBefore, snapshot: last } = monitor;
  const id = parts.newId();
  const told = toldAfter({ told: toldBefore, since: at }, state, id, at);
  const snapshot = { turn: (last?.turn ?? 0) + 1, turnId: id, settled: state, since: at, told, changes: last?.changes };
  shared.judge.adopt(monitor, snapshot);
  const plain = shared.notices.forChange({ monitor, id, snapshot, before, toldBefore, reason: state }, state);
  // What is known of it now is from after the outage.
  const late = { ...plain, lastSeen: undefined, latency: undefined, lossPercent: undefined, detail: DETAIL };
  const notice = state === 'down' ? { ...late, upSince: shared.timeline.dateOf(toldBefore.at) } : plain;
  shared.outbox.announce(mirror.append({ monitor: monitor.id, at, state, snapshot, notice }), false);
  shared.committer.flushWithin(0);
}

/** Where the history has a change inside the outage, such as to unknown, it gets a later row that says Down. */
function overrule({ id, snapshot }: Monitor, [since, until]: Span, { mirror }: AuditParts): void {
  const inside = changesSince(mirror, id, since).filter(([at, state]) => at >= since && at < until && state !== 'down');
  for (const [at] of inside) if (snapshot) mirror.append({ monitor: id, at, state: 'down', snapshot });
}

/** Puts past outages into the monitor's history, and leaves its state as it is. */
export function recordLate(monitor: Monitor, outages: readonly Span[], parts: AuditParts): void {
  const [{ id, snapshot }, { mirror }] = [monitor, parts];
  const end = outages.at(-1)?.[1];
  if (!snapshot || end === undefined) return;
  // The history is read from its latest row that says Up, so what came after is given again.
  const later = changesSince(mirror, id, end).filter(([at]) => at > end);
  for (const [since, until] of outages) {
    mirror.append({ monitor: id, at: since, state: 'down', snapshot });
    overrule(monitor, [since, until], parts);
    mirror.append({ monitor: id, at: until, state: 'up', snapshot });
  }
  for (const [at, state] of later) mirror.append({ monitor: id, at, state, snapshot });
}

/** For a monitor that has been Up since before them. Each gets its Down and its Up. */
export function announceLate(monitor: Monitor, outages: readonly Span[], parts: AuditParts): void {
  recordLate(monitor, outages.slice(0, -MOST_TOLD), parts);
  for (const [since, until] of outages.slice(-MOST_TOLD)) {
    announce(monitor, 'down', since, parts);
    overrule(monitor, [since, until], parts);
    announce(monitor, 'up', until, parts);
  }
}
