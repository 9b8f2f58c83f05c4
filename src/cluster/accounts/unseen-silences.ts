import type { Monitor } from '../../monitor/monitor.js';
import { selects } from '../../monitor/silences.js';
import type { Transition } from '../../monitor/transition.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import type { Span } from '../../store/history.js';
import { without } from '../spans.js';
import type { Entry, Heading } from './account.js';
import { fallsIn } from './alibi.js';

function hasReachedNobody({ seq, notice }: Transition, { waiting }: Entry, { tried }: Heading): boolean {
  const isUnsent = (key: string): boolean =>
    !tried[key]?.includes(seq) && waiting.some((row) => row.seq === seq && row.receiver === key);
  return notice?.receivers.every(isUnsent) ?? false;
}

/**
 * Takes out of a lone node's entry the unsent events of outages that lay wholly inside silences which it had not seen. Their
 * history stays. One that still goes on is `heldBack`: the judge finds it anew, and announces it when the silence ends.
 */
export function underSilences(
  entry: Entry,
  monitor: Monitor,
  heading: Heading,
  { silences, timeline }: Pipeline,
): { entry: Entry; heldBack: Transition[] } {
  const falls = heading.alone ? fallsIn(entry.transitions).filter((it) => hasReachedNobody(it, entry, heading)) : [];
  if (falls.length === 0) return { entry, heldBack: [] };
  const silenced = silences.all
    .filter((it) => selects(it, monitor))
    .map(({ since, until }): Span => [since ?? until, until]);
  const endOf = (fall: Transition): Transition | undefined =>
    entry.transitions.find(({ seq, snapshot }) => seq > fall.seq && snapshot.settled === 'up');
  const inside = falls.filter((fall) => without([[fall.at, endOf(fall)?.at ?? timeline.now()]], silenced).length === 0);
  const over = new Set(inside.filter(endOf).map(({ notice }) => notice?.incident));
  const waiting = entry.waiting.filter(({ notice }) => !notice?.incident || !over.has(notice.incident));
  return { entry: { ...entry, waiting }, heldBack: inside.filter((fall) => !endOf(fall)) };
}
