import type { Monitor } from '../../monitor/monitor.js';
import { selects } from '../../monitor/silences.js';
import type { Transition } from '../../monitor/transition.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import type { Span } from '../../store/history.js';
import { without } from '../spans.js';
import type { Entry, Heading } from './account.js';

function hasReachedNobody({ seq, notice }: Transition, { waiting }: Entry, { tried }: Heading): boolean {
  const isUnsent = (key: string): boolean =>
    !tried[key]?.includes(seq) && waiting.some((row) => row.seq === seq && row.receiver === key);
  return notice?.receivers.every(isUnsent) ?? false;
}

function endOf({ notice }: Transition, { transitions }: Entry): Transition | undefined {
  return transitions.find((it) => it.notice?.reason === 'up' && it.notice.incident === notice?.incident);
}

/** The monitor's states from the `opening` on, with nothing announced. The judge does that when the silence ends. */
function untoldFrom(opening: Transition, { transitions }: Entry, monitor: Monitor): Transition[] {
  const { told } = transitions.findLast(({ seq }) => seq < opening.seq)?.snapshot ?? monitor;
  return transitions.map((it) =>
    it.seq < opening.seq ? it : { ...it, notice: undefined, snapshot: { ...it.snapshot, told } },
  );
}

/** A lone node's entry without the unsent incidents that lay wholly inside silences which it had not seen. Their history stays. */
export function underSilences(
  entry: Entry,
  monitor: Monitor,
  heading: Heading,
  { silences, timeline }: Pipeline,
): Entry {
  const openings = entry.transitions.filter(
    (it) => heading.alone && it.notice && it.notice.id === it.notice.incident && hasReachedNobody(it, entry, heading),
  );
  if (openings.length === 0) return entry;
  const silenced = silences.all
    .filter((it) => selects(it, monitor))
    .map(({ since, until }): Span => [since ?? until, until]);
  const inside = openings.filter(
    (it) => without([[it.at, endOf(it, entry)?.at ?? timeline.now()]], silenced).length === 0,
  );
  const dropped = new Set(inside.map(({ notice }) => notice?.incident));
  const ongoing = inside.find((it) => !endOf(it, entry));
  return {
    ...entry,
    transitions: ongoing ? untoldFrom(ongoing, entry, monitor) : entry.transitions,
    incidents: entry.incidents.filter(({ incident }) => !dropped.has(incident)),
    waiting: entry.waiting.filter(({ notice }) => !dropped.has(notice?.incident)),
  };
}
