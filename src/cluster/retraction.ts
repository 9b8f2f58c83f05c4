import type { Monitor } from '../monitor/monitor.js';
import type { Snapshot, Transition } from '../monitor/transition.js';
import type { Delivery } from '../notify/backlog.js';
import { underOpening } from '../notify/incidents.js';
import type { Sender } from '../notify/sender.js';
import type { Entry, Heading } from './account.js';
import { fallsIn, refutes } from './alibi.js';
import type { AuditParts } from './audit.js';
import { TRIED, triedIn } from './courier.js';

/** A monitor's latest transitions, which should never have been, and its state before them. */
interface Mistake {
  readonly transitions: readonly Transition[];
  readonly firstSeq: number;
  readonly before: Snapshot;
}

/** What a receiver has of a mistake. */
interface Hearer {
  readonly sender: Sender;
  readonly waiting: readonly Delivery[];
  readonly mayHaveHeard: boolean;
}

/** It runs from the first of the Downs that the node refutes to the end, so no true one may come after. */
function findMistake(monitor: Monitor, { alibi }: Entry, heading: Heading, parts: AuditParts): Mistake | undefined {
  const { alone, sharedSeq, time } = heading;
  if (!alibi || !alone || sharedSeq === undefined) return undefined;
  const history = parts.mirror.historyOf(monitor.id, sharedSeq);
  const lapses = [...alibi.lapses, ...alone.gaps];
  const isFalse = ({ at }: Transition): boolean =>
    at >= alone.since && at <= time && refutes({ ...alibi, lapses }, at, monitor, parts.shared.fleet);
  const falls = fallsIn(history);
  const first = falls[falls.findLastIndex((fall) => !isFalse(fall)) + 1];
  if (!first) return undefined;

  // The Maybe states that led up to it go too.
  let start = history.indexOf(first);
  while (history[start - 1]?.notice?.reason === 'step') start--;
  const transitions = history.slice(start);
  const firstSeq = transitions[0]?.seq ?? 0;
  const [[, before] = []] = parts.mirror.snapshots([monitor.id], firstSeq - 1);
  return before?.settled === 'up' && !before.told.incident ? { transitions, firstSeq, before } : undefined;
}

function hearersOf({ id }: Monitor, { firstSeq }: Mistake, { shared: { outbox }, mirror }: AuditParts): Hearer[] {
  const unanswered = triedIn(mirror, TRIED.judging);
  return [...outbox.receivers.all].map((sender) => {
    const { queue, webhook } = sender;
    const waiting = queue.deliveriesOf(id).filter(({ seq }) => seq >= firstSeq);
    const next = waiting.find(({ role }) => role !== 'none');
    const hasItOpen = next ? next.role !== 'opens' : outbox.incidents.find(id, webhook.key) !== undefined;
    return {
      sender,
      waiting,
      mayHaveHeard: hasItOpen || waiting.some(({ seq }) => unanswered[webhook.key]?.includes(seq)),
    };
  });
}

/** A receiver that has heard nothing of it never will. Any other gets the rest, and the end. */
function withdraw({ id }: Monitor, { sender, waiting, mayHaveHeard }: Hearer, parts: AuditParts): void {
  const { outbox, notices } = parts.shared;
  const { key } = sender.webhook;
  const incident = outbox.incidents.find(id, key);
  if (incident) outbox.incidents.close(incident);
  if (!mayHaveHeard) sender.queue.remove((delivery) => waiting.includes(delivery), [id]);
  else if (incident) outbox.queue(id, key, underOpening(notices.recovery(incident, parts.newId()), incident));
}

/**
 * A judge that is cut off with the database finds the other nodes lost, and their peers Down. This takes such a Down back
 * when a returning node has an alibi for the monitor, and says whether it has.
 */
export function retract(monitor: Monitor, entry: Entry, heading: Heading, parts: AuditParts): boolean {
  const mistake = findMistake(monitor, entry, heading, parts);
  if (!mistake) return false;
  const hearers = hearersOf(monitor, mistake, parts);
  const isAnnounced = mistake.transitions.some(({ notice }) => notice?.receivers.length);
  // A judge that has told everyone was not cut off: the node's site was, and the history must have that outage too.
  if (isAnnounced && !hearers.some(({ waiting, mayHaveHeard }) => waiting.length > 0 && !mayHaveHeard)) return false;
  // A Down that some have heard stays if it has since come true, or if it is the node's own, whose Up is on the way.
  const mayStay = entry.transitions.at(-1)?.snapshot.settled === 'down' || monitor.spec.kind === 'node';
  if (mayStay && hearers.some(({ mayHaveHeard }) => mayHaveHeard)) return false;

  for (const hearer of hearers) withdraw(monitor, hearer, parts);
  const toSend = new Set(
    hearers.flatMap(({ waiting, mayHaveHeard }) => (mayHaveHeard ? waiting : [])).map(({ seq }) => seq),
  );
  const snapshot = { ...mistake.before, isCovered: undefined, changes: mistake.before.changes ?? [] };
  // The rows stay, since other nodes have them. They move to the first's time, at which it is known to have been Up.
  const at = mistake.transitions[0]?.at ?? 0;
  for (const { seq, notice } of mistake.transitions)
    parts.mirror.insert({
      seq,
      monitor: monitor.id,
      at,
      state: 'up',
      snapshot,
      notice: toSend.has(seq) ? notice : undefined,
    });
  parts.shared.judge.adopt(monitor, snapshot);
  return true;
}
