import type { Monitor } from '../../monitor/monitor.js';
import { selects, silencesInForce } from '../../monitor/silences.js';
import type { Transition } from '../../monitor/transition.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import type { Span } from '../../store/history.js';
import { without } from '../spans.js';

/** Whether all of that time is, by the silences and windows that are known now. */
export type IsSilenced = (span: Span) => boolean;

export function silenceTestFor(monitor: Monitor, { silences, timeline, config }: Pipeline): IsSilenced {
  return ([start, end]) => {
    const windows = silencesInForce([], config.maintenance, start, timeline.dateOf(start));
    const silenced = [...silences.all, ...windows.map((it) => ({ ...it, since: start }))]
      .filter((it) => selects(it, monitor))
      .map(({ since, until }): Span => [since ?? until, until]);
    return without([[start, end]], silenced).length === 0;
  };
}

export function isEndOf({ notice }: Transition, other: Transition): boolean {
  return other.notice?.reason === 'up' && other.notice.incident === notice?.incident;
}

/** The transitions from the `opening` to its Up, or else to the last. */
export function incidentOf(opening: Transition, transitions: readonly Transition[]): Transition[] {
  const lastSeq = transitions.find((it) => isEndOf(opening, it))?.seq ?? Infinity;
  return transitions.filter(({ seq }) => seq >= opening.seq && seq <= lastSeq);
}

/** An incident lasts until the monitor's last recovery in it. Flapping is announced to end a whole window later. */
export function spanOf(opening: Transition, incident: readonly Transition[], now: number): Span {
  const { settled, since = 0 } = (incident.at(-1) ?? opening).snapshot;
  return [opening.at, settled === 'up' ? Math.max(opening.at + 1, since) : now];
}
