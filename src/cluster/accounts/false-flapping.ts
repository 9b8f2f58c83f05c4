import { toldAfter } from '../../monitor/announce.js';
import type { Told } from '../../monitor/monitor.js';
import { STATE_NAMES } from '../../monitor/standing.js';
import type { Notice, Transition } from '../../monitor/transition.js';
import type { Timeline } from '../../pipeline/timeline.js';
import type { IsSilenced } from './silenced-incidents.js';

// A lone node counts changes towards Flapping inside silences that it has not seen. With `Changes` at 3, a restart
// inside one and a real outage after it make Flapping, where a single receiver sends a Down and an Up.

/** Whether the incident with these transitions has a Flapping notice, and too few changes outside the silences for one. */
export function isFalseFlapping(incident: readonly Transition[], needed: number, isSilenced: IsSilenced): boolean {
  if (!incident.some(({ notice }) => notice?.reason === 'flapping')) return false;
  const changes = new Set(incident.flatMap(({ snapshot }) => snapshot.changes ?? []));
  return [...changes].filter((at) => !isSilenced([at, at + 1])).length < needed;
}

/** The first and last transition of each outage that is not wholly inside silences. */
function reasonsFor(
  incident: readonly Transition[],
  isSilenced: IsSilenced,
  now: number,
): Map<Transition, 'down' | 'up'> {
  const reasons = new Map<Transition, 'down' | 'up'>();
  let fall: Transition | undefined;
  for (const transition of incident) {
    if (transition.state === 'down') fall ??= transition;
    if (transition.snapshot.settled !== 'up') continue;
    if (fall && !isSilenced([fall.at, transition.at])) reasons.set(fall, 'down').set(transition, 'up');
    fall = undefined;
  }
  if (fall && !isSilenced([fall.at, now])) reasons.set(fall, 'down');
  return reasons;
}

/** The incident's transitions, with a Down and an Up for each such outage as their only notices. */
export function asOutages(
  incident: readonly Transition[],
  toldBefore: Told,
  isSilenced: IsSilenced,
  timeline: Timeline,
): Transition[] {
  const reasons = reasonsFor(incident, isSilenced, timeline.now());
  const opening = incident[0]?.notice;
  let told = toldBefore;
  return incident.map((transition) => {
    const { at, snapshot } = transition;
    const reason = reasons.get(transition);
    if (!reason || !opening) return { ...transition, notice: undefined, snapshot: { ...snapshot, told } };
    const { id, since } = told.incident ?? { id: snapshot.turnId, since: at };
    const { name, kind, tags, source, destination, receivers } = opening;
    const notice: Notice = {
      ...{ name, kind, tags, source, destination, receivers },
      id: snapshot.turnId,
      reason,
      newState: STATE_NAMES[reason],
      prevState: STATE_NAMES[told.state],
      at: timeline.dateOf(at),
      incident: id,
      upSince: reason === 'down' ? timeline.dateOf(told.at) : undefined,
      downFor: reason === 'up' ? Math.round(at - since) : undefined,
    };
    told = toldAfter({ told, since: at }, reason, notice.id, at);
    return { ...transition, notice, snapshot: { ...snapshot, told } };
  });
}
