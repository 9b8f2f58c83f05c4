import { SECOND } from '../common/duration.js';
import { keyOf, type Monitor } from '../monitor/monitor.js';
import type { Snapshot, Transition } from '../monitor/transition.js';
import { underOpening } from '../notify/incidents.js';
import type { Sender } from '../notify/sender.js';
import { byMonitor, shiftOf, type Page } from './account.js';
import type { AuditParts } from './audit.js';
import { TRIED, triedIn } from './courier.js';
import { fallsIn, timeToFind } from './outage.js';

/** The judge goes on for this long after an account was written, before it sees it. */
const UNTIL_SEEN = 5 * SECOND;

/** A monitor's latest transitions, which should never have been, and its state before them. */
interface Mistake {
  readonly monitor: Monitor;
  readonly transitions: readonly Transition[];
  readonly before: Snapshot;
}

function findMistakes(page: Page, { shared, mirror }: AuditParts): Mistake[] {
  const { alibi, sharedSeq } = page;
  if (!alibi || sharedSeq === undefined) return [];
  const { fleet, timeline } = shared;
  const [keys, shift] = [new Set(alibi.keys), shiftOf(page, timeline.now())];
  const meanwhile = [...mirror.transitionsAfter(sharedSeq)].filter(({ at }) => at >= alibi.aloneSince + shift);
  return [...byMonitor(meanwhile)].flatMap(([id, transitions]) => {
    shared.cycles.breathe();
    const [monitor, falls] = [fleet.byId(id), fallsIn(transitions)];
    if (!monitor || !keys.has(keyOf(monitor.spec)) || falls.length === 0) return [];
    const earliest = alibi.listeningSince + shift + timeToFind(monitor, fleet);
    if (falls.some(({ at }) => at < earliest || at > page.now + shift + UNTIL_SEEN)) return [];
    const [[, before] = []] = mirror.snapshots([id], (transitions[0]?.seq ?? 0) - 1);
    return before?.settled === 'up' && !before.told.incident ? { monitor, transitions, before } : [];
  });
}

/** A receiver that has heard nothing of it never will. Any other gets the rest, and the end. */
function withdraw({ monitor: { id }, transitions }: Mistake, { queue, webhook }: Sender, parts: AuditParts): void {
  const { outbox, notices } = parts.shared;
  const unanswered = triedIn(parts.mirror, TRIED.judging)[webhook.key] ?? [];
  const waiting = queue.deliveriesOf(id).filter(({ seq }) => seq >= (transitions[0]?.seq ?? 0));
  const isUnsent = waiting.find(({ role }) => role !== 'none')?.role === 'opens';
  const hasHeard = !isUnsent || waiting.some(({ seq }) => unanswered.includes(seq));
  const incident = outbox.incidents.find(id, webhook.key);
  if (incident) outbox.incidents.close(incident);
  if (!hasHeard) queue.remove((delivery) => waiting.includes(delivery), [id]);
  else if (incident) outbox.queue(id, webhook.key, underOpening(notices.recovery(incident, parts.newId()), incident));
}

/**
 * A judge that is cut off with the database finds the other nodes lost and their peers Down. This takes back the outages of
 * the monitors that a returning node has found well all along, and says how many there were.
 */
export function retract(page: Page, parts: AuditParts): number {
  const { shared, mirror } = parts;
  const senders = [...shared.outbox.receivers.all];
  const mistakes = findMistakes(page, parts);
  for (const mistake of mistakes) {
    const { monitor, transitions, before } = mistake;
    for (const sender of senders) withdraw(mistake, sender, parts);
    const waiting = new Set(senders.flatMap(({ queue }) => queue.deliveriesOf(monitor.id).map(({ seq }) => seq)));
    const snapshot = { ...before, isCovered: undefined, changes: before.changes ?? [] };
    for (const { notice, ...transition } of transitions)
      mirror.insert({ ...transition, state: 'up', snapshot, notice: waiting.has(transition.seq) ? notice : undefined });
    shared.judge.adopt(monitor, snapshot);
    shared.cycles.breathe();
  }
  return mistakes.length;
}
