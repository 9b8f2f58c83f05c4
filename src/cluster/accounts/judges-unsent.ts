import type { Monitor } from '../../monitor/monitor.js';
import type { Sender } from '../../notify/sender.js';
import { possibleArrivals } from '../sending/tried.js';
import type { AuditParts } from './audit.js';
import { incidentOf, silenceTestFor, spanOf } from './silenced-incidents.js';

type MayHaveArrived = ReturnType<typeof possibleArrivals>;

/** One that goes on is told to that receiver as to a new one, once the silence is over. */
function dropSilencedIncidents(
  monitor: Monitor,
  sender: Sender,
  mayHaveArrived: MayHaveArrived,
  parts: AuditParts,
): void {
  const [{ mirror, shared }, { queue, webhook }] = [parts, sender];
  const isSilenced = silenceTestFor(monitor, shared);
  const unsent = queue
    .deliveriesOf(monitor.id)
    .filter(({ role, seq }) => role === 'opens' && !mayHaveArrived(webhook.key, seq));
  const history = unsent[0] ? mirror.historyOf(monitor.id, unsent[0].seq - 1) : [];
  const silenced = history
    .filter(({ seq, notice }) => notice?.id === notice?.incident && unsent.some((it) => it.seq === seq))
    .filter((opening) => isSilenced(spanOf(opening, incidentOf(opening, history), shared.timeline.now())))
    .flatMap(({ notice }) => notice?.id ?? []);
  if (silenced.length === 0) return;

  queue.remove((delivery) => silenced.includes(queue.noticeOf(delivery)?.incident ?? ''), [monitor.id]);
  const open = shared.outbox.incidents.find(monitor.id, webhook.key);
  if (open && silenced.includes(open.incident)) shared.outbox.incidents.close(open);
  shared.outbox.review(monitor.id);
}

/** A judge that is cut off with the database has not seen the silences that were ordered at the other nodes. */
export function holdUnsentToSilences(parts: AuditParts): void {
  const { outbox, fleet, cycles } = parts.shared;
  const mayHaveArrived = possibleArrivals(parts.mirror);
  for (const sender of outbox.receivers.all)
    for (const id of sender.queue.monitors) {
      const monitor = fleet.byId(id);
      if (monitor) dropSilencedIncidents(monitor, sender, mayHaveArrived, parts);
      cycles.breathe();
    }
}
