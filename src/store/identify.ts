import { walk, type Breathe } from '../common/lists.js';
import type { MonitorSpec } from '../config/model.js';
import { recognise, type Identity, type KnownEdits, type LineOf, type Recognition } from './recognise.js';

type Numbered = Identity & { readonly id: number; readonly removal?: unknown };

export interface Identification<Known> extends Recognition<Known> {
  readonly ids: readonly number[];
  /** The monitors as they are to be remembered. */
  readonly monitors: readonly MonitorSpec[];
}

/**
 * A group is remembered by its members' ids, as in "3,8,g5". So it can be renamed together with them, and is told from
 * another site's group of that name. An inner group has no id yet, and stands there by its oldest member.
 */
function withMemberIds(monitors: readonly MonitorSpec[], ids: readonly number[]): MonitorSpec[] {
  const oldest = new Map<number, number>();
  const oldestIn = (index: number): number => {
    const spec = monitors[index];
    if (spec?.kind !== 'group') return ids[index] ?? 0;
    const id = oldest.get(index) ?? spec.members.reduce((least, it) => Math.min(least, oldestIn(it)), Infinity);
    oldest.set(index, id);
    return id;
  };
  const labelOf = (index: number): string => `${monitors[index]?.kind === 'group' ? 'g' : ''}${oldestIn(index)}`;
  return monitors.map((spec) =>
    spec.kind === 'group' ? { ...spec, address: spec.members.map(labelOf).sort().join() } : spec,
  );
}

/** Where an edit has made one monitor out of two, as by correcting a name at one node, the older goes on. */
function withOldest<Known extends Numbered>(found: Recognition<Known>, lineOf: LineOf): Recognition<Known> {
  if (found.unclaimed.current.length === 0) return found;
  const leaving = new Set(found.unclaimed.current);
  const byLine = new Map(found.unclaimed.current.map((known) => [lineOf(known), known]));
  const matches = found.matches.map((match) => {
    const other = match && byLine.get(lineOf(match));
    if (!match || !other || match.removal || other.id > match.id || !leaving.delete(other)) return match;
    leaving.add(match);
    return other;
  });
  return { matches, unclaimed: { ...found.unclaimed, current: [...leaving] } };
}

/** Gives each monitor the id of the known one that it continues, or a new one. Groups come after their members. */
export function identify<Known extends Numbered>(
  configured: readonly MonitorSpec[],
  known: Recognition<Known>['unclaimed'],
  newId: () => number,
  breathe: Breathe,
  edits?: KnownEdits,
): Identification<Known> {
  const matches = new Array<Known | undefined>(configured.length);
  const ids = new Array<number>(configured.length);
  const identifyAll = (
    monitors: readonly MonitorSpec[],
    isMeant: (monitor: Identity) => boolean,
  ): Recognition<Known>['unclaimed'] => {
    const [current, removed] = [known.current.filter(isMeant), known.removed.filter(isMeant)];
    breathe();
    const alike = recognise(monitors.filter(isMeant), current, removed, breathe, edits);
    const found = edits ? withOldest(alike, edits.lineOf) : alike;
    let next = 0;
    walk(monitors, breathe, (spec, index) => {
      if (!isMeant(spec)) return;
      matches[index] = found.matches[next++];
      ids[index] = matches[index]?.id ?? newId();
    });
    return found.unclaimed;
  };

  const machines = identifyAll(configured, ({ kind }) => kind !== 'group');
  const monitors = withMemberIds(configured, ids);
  const groups = identifyAll(monitors, ({ kind }) => kind === 'group');
  const unclaimed = {
    current: machines.current.concat(groups.current),
    removed: machines.removed.concat(groups.removed),
  };
  return { monitors, ids, matches, unclaimed };
}
