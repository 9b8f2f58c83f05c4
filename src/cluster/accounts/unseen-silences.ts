import type { Monitor } from '../../monitor/monitor.js';
import { selects, silencesInForce } from '../../monitor/silences.js';
import type { Transition } from '../../monitor/transition.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import type { Span } from '../../store/history.js';
import { without } from '../spans.js';
import type { Entry, Heading } from './account.js';

function endOf({ notice }: Transition, { transitions }: Entry): Transition | undefined {
  return transitions.find((it) => it.notice?.reason === 'up' && it.notice.incident === notice?.incident);
}

/** The incident lasts until the monitor's last recovery in it. Flapping is announced to end a whole window later. */
function isInsideSilence(opening: Transition, entry: Entry, monitor: Monitor, shared: Pipeline): boolean {
  const { silences, timeline, config } = shared;
  const { snapshot } = endOf(opening, entry) ?? entry.transitions.at(-1) ?? opening;
  const end = snapshot.settled === 'up' ? Math.max(opening.at + 1, snapshot.since ?? 0) : timeline.now();
  const windows = silencesInForce([], config.maintenance, opening.at, timeline.dateOf(opening.at));
  const silenced = [...silences.all, ...windows.map((it) => ({ ...it, since: opening.at }))]
    .filter((it) => selects(it, monitor))
    .map(({ since, until }): Span => [since ?? until, until]);
  return without([[opening.at, end]], silenced).length === 0;
}

/** The monitor's states from the `opening` on, with nothing announced or counted as a flap. The judge goes on from there. */
function untoldFrom(opening: Transition, { transitions }: Entry, monitor: Monitor): Transition[] {
  const { told } = transitions.findLast(({ seq }) => seq < opening.seq)?.snapshot ?? monitor;
  return transitions.map((it) =>
    it.seq < opening.seq ? it : { ...it, notice: undefined, snapshot: { ...it.snapshot, told, changes: [] } },
  );
}

/** The entry without this incident at the receivers that have yet to hear of it. */
function withheld(opening: Transition, entry: Entry, monitor: Monitor, { tried }: Heading): Entry {
  const { id, receivers = [] } = opening.notice ?? {};
  const unaware = entry.waiting
    .filter(({ seq, receiver }) => seq === opening.seq && !tried[receiver]?.includes(seq))
    .map(({ receiver }) => receiver);
  const isUntold = receivers.length > 0 && receivers.every((key) => unaware.includes(key));
  return {
    ...entry,
    // One that has ended keeps its events in the history. If those pass for delivered, only its Up is repeated.
    transitions: isUntold && !endOf(opening, entry) ? untoldFrom(opening, entry, monitor) : entry.transitions,
    incidents: entry.incidents.filter(({ incident, receiver }) => incident !== id || !unaware.includes(receiver)),
    waiting: entry.waiting.filter(({ notice, receiver }) => notice?.incident !== id || !unaware.includes(receiver)),
  };
}

/** A lone node's entry without what is unsent of the incidents inside silences that it had not seen. Their history stays. */
export function underSilences(entry: Entry, monitor: Monitor, heading: Heading, shared: Pipeline): Entry {
  if (!heading.alone || entry.waiting.length === 0) return entry;
  return entry.transitions
    .filter((it) => it.notice && it.notice.id === it.notice.incident && isInsideSilence(it, entry, monitor, shared))
    .reduce((rest, opening) => withheld(opening, rest, monitor, heading), entry);
}
