import type { Monitor } from '../../monitor/monitor.js';
import type { Transition } from '../../monitor/transition.js';
import { toIncident } from '../../notify/incidents.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import type { Entry, Heading } from './account.js';
import { asOutages, isFalseFlapping } from './false-flapping.js';
import { incidentOf, isEndOf, silenceTestFor, spanOf, type IsSilenced } from './silenced-incidents.js';

/** What a lone node's entry is held to. */
interface Check {
  readonly monitor: Monitor;
  readonly heading: Heading;
  readonly shared: Pipeline;
  readonly isSilenced: IsSilenced;
}

/** The receivers that have yet to hear of the incident. */
function unawareOf(opening: Transition, { waiting }: Entry, { tried }: Heading): string[] {
  return waiting
    .filter(({ seq, receiver }) => seq === opening.seq && !tried[receiver]?.includes(seq))
    .map(({ receiver }) => receiver);
}

function withoutIncident({ notice: opening }: Transition, entry: Entry, receivers: readonly string[]): Entry {
  const isKept = (incident: string | undefined, receiver: string): boolean =>
    incident !== opening?.id || !receivers.includes(receiver);
  return {
    ...entry,
    incidents: entry.incidents.filter(({ incident, receiver }) => isKept(incident, receiver)),
    waiting: entry.waiting.filter(({ notice, receiver }) => isKept(notice?.incident, receiver)),
  };
}

/** For an incident that nobody has heard of: only its outages that outlast the silences are announced. */
function retold(opening: Transition, entry: Entry, { monitor, shared, isSilenced }: Check): Entry {
  const { told } = entry.transitions.findLast(({ seq }) => seq < opening.seq)?.snapshot ?? monitor;
  const outages = asOutages(incidentOf(opening, entry.transitions), told, isSilenced, shared.timeline);
  const bySeq = new Map(outages.map((it) => [it.seq, it]));
  const rest = withoutIncident(opening, entry, opening.notice?.receivers ?? []);
  const events = outages.flatMap(({ seq, monitor: id, notice }) =>
    (notice?.receivers ?? []).map((receiver) => ({ seq, receiver, monitor: id, notice })),
  );
  const open = outages.at(-1)?.snapshot.told.incident;
  const opened = events.flatMap(({ monitor: id, receiver, notice }) =>
    notice && notice.id === open?.id ? toIncident(id, receiver, notice, undefined) : [],
  );
  return {
    ...rest,
    incidents: [...rest.incidents, ...opened],
    transitions: entry.transitions.map((it) => bySeq.get(it.seq) ?? it),
    waiting: [...rest.waiting, ...events].sort((left, right) => left.seq - right.seq),
  };
}

/**
 * | the incident                     | some receiver has heard of it | none has                           |
 * | -------------------------------- | ----------------------------- | ---------------------------------- |
 * | is inside silences, and over     | the others are spared it      | all are                            |
 * | is inside silences, and goes on  | the others are spared it      | it counts as not announced         |
 * | is Flapping only by such changes | it stands                     | its other outages are told instead |
 */
function heldToSilences(opening: Transition, entry: Entry, check: Check): Entry {
  const { monitor, heading, shared, isSilenced } = check;
  const incident = incidentOf(opening, entry.transitions);
  const last = incident.at(-1) ?? opening;
  const { receivers = [] } = opening.notice ?? {};
  const unaware = unawareOf(opening, entry, heading);
  const isUntold = receivers.length > 0 && receivers.every((key) => unaware.includes(key));

  if (isSilenced(spanOf(opening, incident, shared.timeline.now()))) {
    // One that has ended keeps its events in the history. If those pass for delivered, only its Up is repeated.
    const goesOnUntold = isUntold && !isEndOf(opening, last);
    return goesOnUntold ? retold(opening, entry, check) : withoutIncident(opening, entry, unaware);
  }
  const needed = monitor.spec.policy.flapping?.changes ?? 0;
  return isUntold && isFalseFlapping(incident, needed, isSilenced) ? retold(opening, entry, check) : entry;
}

/** So that they do not count towards Flapping later. */
function withoutSilencedChanges(entry: Entry, isSilenced: IsSilenced): Entry {
  const last = entry.transitions.at(-1);
  if (!last?.snapshot.changes || last.snapshot.told.state === 'flapping') return entry;
  const changes = last.snapshot.changes.filter((at) => !isSilenced([at, at + 1]));
  return { ...entry, transitions: entry.transitions.with(-1, { ...last, snapshot: { ...last.snapshot, changes } }) };
}

/** A lone node's entry without what is unsent of the incidents inside silences that it had not seen. Their history stays. */
export function underSilences(entry: Entry, monitor: Monitor, heading: Heading, shared: Pipeline): Entry {
  if (!heading.alone || entry.waiting.length === 0) return entry;
  const check = { monitor, heading, shared, isSilenced: silenceTestFor(monitor, shared) };
  const held = entry.transitions
    .filter(({ notice }) => notice && notice.id === notice.incident)
    .reduce((rest, opening) => heldToSilences(opening, rest, check), entry);
  return withoutSilencedChanges(held, check.isSilenced);
}
