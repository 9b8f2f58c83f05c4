import type { MaintenanceWindow, Selector } from '../config/model.js';
import { windowEnd } from './maintenance.js';
import { keyOf, type Monitor } from './monitor.js';

/** A monitor, under its present name, that a silence has followed through a rename. */
interface Followed {
  readonly id: number;
  readonly name: string;
}

export interface Silence extends Selector {
  readonly id: string;
  readonly reason: string;
  /** When it was ordered, on whichever node. */
  readonly since?: number | undefined;
  readonly until: number;
  /** For one that was ended early: its first end. It is kept until then, so that no other node's copy brings it back. */
  readonly keptUntil?: number | undefined;
  /** When this node took it, to tell its end by the calendar. */
  readonly orderedAt?: number;
  readonly followed?: readonly Followed[] | undefined;
}

export interface Rename extends Followed {
  readonly oldName: string;
}

const sets = new WeakMap<readonly string[], ReadonlySet<string>>();

/** A list may name a whole fleet. */
function lists(names: readonly string[], name: string): boolean {
  let set = sets.get(names);
  if (!set) sets.set(names, (set = new Set(names)));
  return set.has(name);
}

export function selects(
  { names, tags, except, only, followed = [] }: Selector & Pick<Silence, 'followed'>,
  { id, spec }: Pick<Monitor, 'id' | 'spec'>,
): boolean {
  if ((except && lists(except, keyOf(spec))) || (only && !lists(only, keyOf(spec)))) return false;
  if (names.length + tags.length + followed.length === 0) return spec.kind !== 'daemon';
  // In a cluster, each node numbers its own problems.
  if (lists(names, spec.name) || (spec.kind !== 'daemon' && followed.some((it) => it.id === id))) return true;
  return tags.some((tag) => spec.policy.tags.includes(tag));
}

/** A renamed monitor is followed by its id, since other monitors may have its new name. */
export function afterRenames(
  silence: Silence,
  renames: readonly Rename[],
  isInUse: (name: string) => boolean,
): Silence {
  const { names, followed = [] } = silence;
  const moved = renames.filter(({ id, oldName }) => names.includes(oldName) || followed.some((old) => old.id === id));
  if (moved.length === 0) return silence;
  return {
    ...silence,
    names: names.filter((name) => isInUse(name) || !moved.some(({ oldName }) => oldName === name)),
    followed: [
      ...followed.filter((old) => !moved.some(({ id }) => id === old.id)),
      ...moved.map(({ id, name }) => ({ id, name })),
    ],
  };
}

export const MAINTENANCE = 'maintenance';

/** The silences and maintenance windows in force, as one list. */
export function silencesInForce(
  silences: readonly Silence[],
  windows: readonly MaintenanceWindow[],
  now: number,
  wall: number,
): Silence[] {
  const open = windows.flatMap((window) => {
    const end = windowEnd(window, wall);
    return end === undefined
      ? []
      : {
          id: MAINTENANCE,
          names: window.names,
          tags: window.tags,
          except: window.except,
          only: window.only,
          reason: window.name,
          until: now + end - wall,
        };
  });
  return [...silences.filter(({ until }) => until > now), ...open];
}
