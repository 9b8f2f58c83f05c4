import type { Delivery } from './backlog.js';
import type { Incidents } from './incidents.js';
import type { NewDelivery } from './queue.js';
import { FORMATS } from './request.js';
import type { Sender } from './sender.js';

// Each takes one monitor's events from a webhook that an edit has replaced, and returns those that its successor must get.

function copiesOf(deliveries: readonly Delivery[], { queue }: Sender): NewDelivery[] {
  return deliveries.flatMap((delivery) => {
    const notice = queue.noticeOf(delivery);
    return notice ? { seq: delivery.seq, monitor: delivery.monitor, notice } : [];
  });
}

/** The successor is the same receiver, and goes on where the old webhook stopped. */
export function carryOn(monitor: number, from: Sender, to: Sender, incidents: Incidents): NewDelivery[] {
  const [oldKey, newKey] = [from.webhook.key, to.webhook.key];
  const waiting = copiesOf(from.queue.deliveriesOf(monitor), from);
  const incident = incidents.find(monitor, oldKey);
  from.queue.remove(() => true, [monitor]);
  if (incident) incidents.close(incident);
  // If both were in use before, the successor has its own copy of everything.
  const addressees = waiting.at(-1)?.notice.receivers ?? [];
  if ((addressees.includes(newKey) && addressees.includes(oldKey)) || incidents.find(monitor, newKey)) return [];
  if (incident) incidents.open({ ...incident, receiver: newKey });
  return waiting;
}

/**
 * The successor may be another receiver, so it gets the outages that have ended, and hears of an open one as any newcomer
 * does. The old webhook keeps the ends of the incidents that it may have.
 */
export function passOn(monitor: number, from: Sender, incidents: Incidents): NewDelivery[] {
  const waiting = from.queue.deliveriesOf(monitor).filter(({ role }) => role !== 'none');
  const ended = waiting.slice(0, waiting.findLastIndex(({ role }) => role === 'ends') + 1);
  const copies = copiesOf(ended, from);
  const firstStart = waiting.findIndex(({ role }) => role === 'opens');
  const mayHaveAny = from.hasUnanswered || FORMATS[from.webhook.format].isIncidentOnly;
  const neverSent = mayHaveAny || firstStart < 0 ? [] : waiting.slice(firstStart);
  from.queue.remove((it) => neverSent.includes(it) || (ended.includes(it) && it.role !== 'ends'), [monitor]);
  const incident = incidents.find(monitor, from.webhook.key);
  if (incident && neverSent.length > 0) incidents.close(incident);
  return copies;
}
