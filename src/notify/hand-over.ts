import type { Webhook } from '../config/model.js';
import type { Monitor } from '../monitor/monitor.js';
import type { Notice } from '../monitor/transition.js';
import type { IncidentRow } from '../store/rows.js';
import { inboxOf } from './inbox.js';
import { toIncident, type Incidents } from './incidents.js';
import type { NewDelivery } from './queue.js';
import type { Holder } from './replacements.js';
import { FORMATS } from './request.js';
import type { Sender } from './sender.js';
import { openingOf } from './wording.js';

// What becomes of one monitor's events and incident at a webhook that an edit has replaced.

export function toHolder(monitor: number, { webhook, queue }: Sender): Holder {
  const waiting = queue.deliveriesOf(monitor);
  const audiences = waiting.map((delivery) => queue.noticeOf(delivery)?.receivers ?? []);
  return { webhook, audiences, hasOnlyEnds: waiting.every(({ role }) => role === 'ends') };
}

/** In each copy, the `heirs` stand among the `receivers` in the old webhook's place. */
function copiesOf(monitor: number, from: Sender, to: Sender, heirs: readonly string[]): NewDelivery[] {
  return from.queue.deliveriesOf(monitor).flatMap((delivery) => {
    const notice = from.queue.noticeOf(delivery);
    // If both were in use before, the successor has a copy of its own.
    const hasOwnCopy = [from, to].every(({ webhook }) => notice?.receivers.includes(webhook.key));
    if (!notice || hasOwnCopy) return [];
    const receivers = [...notice.receivers.filter((key) => key !== from.webhook.key), ...heirs];
    return { seq: delivery.seq, monitor, notice: { ...notice, receivers } };
  });
}

/** The successor is the same receiver, and goes on where the old webhook stopped. Returns what it must get. */
export function carryOn(monitor: number, from: Sender, to: Sender, incidents: Incidents): NewDelivery[] {
  const [oldKey, newKey] = [from.webhook.key, to.webhook.key];
  const copies = copiesOf(monitor, from, to, [newKey]);
  const hasOwnCopies = copies.length < from.queue.deliveriesOf(monitor).length;
  const incident = incidents.find(monitor, oldKey);
  from.queue.remove(() => true, [monitor]);
  if (incident) incidents.close(incident);
  if (hasOwnCopies || incidents.find(monitor, newKey)) return [];
  if (incident) incidents.open({ ...incident, receiver: newKey });
  if (copies.length > 0) to.goOnFrom(from);
  return copies;
}

/** A message that says "no longer reported here" could arrive there after the successor's Down. */
function isSameInbox({ webhook: old }: Sender, { webhook: fresh }: Sender): boolean {
  return old.destination === fresh.destination || (old.format !== 'email' && old.url === fresh.url);
}

/** From which of its waiting events on the old webhook needs no ends, not even of the open incident. Undefined if it needs all. */
function firstNeedless(monitor: number, from: Sender, successors: readonly Sender[]): number | undefined {
  // An end for an unknown key does no harm there, and one that is missing does.
  if (FORMATS[from.webhook.format].isIncidentOnly) return undefined;
  if (successors.some((to) => isSameInbox(from, to))) return 0;
  if (from.hasUnanswered || from.isSending) return undefined;
  const firstUnsentDown = from.queue.deliveriesOf(monitor).findIndex(({ role }) => role === 'opens');
  return firstUnsentDown < 0 ? undefined : firstUnsentDown;
}

/** After `passOn`. The old webhook keeps only the ends of the incidents that it may have. */
export function relieve(monitor: number, from: Sender, successors: readonly Sender[], incidents: Incidents): void {
  const needless = firstNeedless(monitor, from, successors);
  const owed = from.queue.deliveriesOf(monitor).slice(0, needless);
  const ends = new Set(owed.filter(({ role }) => role === 'ends'));
  from.queue.remove((delivery) => delivery.role !== 'none' && !ends.has(delivery), [monitor]);
  const incident = incidents.find(monitor, from.webhook.key);
  if (incident && needless !== undefined) incidents.close(incident);
}

/** A webhook that is back on the route before it has heard "no longer reported here" keeps its incident. */
export function withdrawRemoval({ id, told, spec }: Monitor, sender: Sender, incidents: Incidents): void {
  const { queue, webhook } = sender;
  const isNewcomer = spec.policy.webhooks.some(({ key }) => key === webhook.key) && !incidents.find(id, webhook.key);
  if (!told.incident || !isNewcomer || sender.hasUnanswered || sender.isSending) return;
  const last = queue.deliveriesOf(id).at(-1);
  const notice = last && queue.noticeOf(last);
  if (notice?.reason !== 'removed' || notice.incident !== told.incident.id) return;
  queue.remove((delivery) => delivery === last, [id]);
  // Its Down may have been dropped unsent, so it is told again.
  incidents.open({ ...toIncident(id, webhook.key, notice, told.incident.since), isMisled: true });
}

/** The Down of the monitor's open incident, if that has yet to leave. */
export function unsentDown(monitor: number, { queue, webhook }: Sender, incidents: Incidents): Notice | undefined {
  const open = incidents.find(monitor, webhook.key);
  const downs = queue.deliveriesOf(monitor).filter(({ role }) => role === 'opens');
  return open && downs.map((delivery) => queue.noticeOf(delivery)).find((notice) => notice?.incident === open.incident);
}

export function isDownToCome(monitor: number, sender: Sender, incidents: Incidents): boolean {
  return !sender.isSending && unsentDown(monitor, sender, incidents) !== undefined;
}

/**
 * The successor `to`, one of the `heirs`, may reach other people. Returns what waited of the outages that are over. Of an
 * open one it is told as any new receiver is, under a key of its own, which the old webhook's end cannot resolve.
 */
export function passOn(
  monitor: number,
  from: Sender,
  to: Sender,
  heirs: readonly string[],
  incidents: Incidents,
): NewDelivery[] {
  const receiver = to.webhook.key;
  const waiting = copiesOf(monitor, from, to, heirs);
  const recovered = new Set(waiting.flatMap(({ notice }) => (notice.reason === 'up' && notice.incident) || []));
  const copies = waiting.filter(({ notice }) => recovered.has(notice.incident ?? ''));
  // Another webhook may have passed on the same, or the successor have kept an end when it was removed for a while.
  const seqs = new Set(copies.map(({ seq }) => seq));
  to.queue.remove(({ seq }) => seqs.has(seq), [monitor]);

  const [old, own] = [incidents.find(monitor, from.webhook.key), incidents.find(monitor, receiver)];
  // One that it has heard of already must still be its last word.
  if (own && copies.length > 0) incidents.open({ ...own, isMisled: true });
  // The same people may well read both, so it gets the recovery even if that comes before it has been told.
  const isChat = !FORMATS[to.webhook.format].isIncidentOnly;
  if (old && !own && isChat && !unsentDown(monitor, from, incidents))
    incidents.open({ ...old, receiver, isMisled: true });
  return copies;
}

/** Two webhooks may be one receiver under two names. A `removal` that the one has just taken then ends the `other`'s incident. */
export function mayHaveEnded(
  removal: Notice,
  webhook: Webhook,
  row: IncidentRow,
  other: Sender,
  incidents: Incidents,
): boolean {
  if (row.receiver === webhook.key || inboxOf(other.webhook) !== inboxOf(webhook)) return false;
  if (FORMATS[webhook.format].isIncidentOnly && row.key !== openingOf(removal).key) return false;
  return !isDownToCome(row.monitor, other, incidents);
}
