import { append, walk, type Breathe } from '../common/lists.js';
import type { MonitorSpec } from '../config/model.js';

export type Identity = Pick<MonitorSpec, 'kind' | 'name' | 'address'> & { readonly formerAddress?: string | undefined };

/** The same for all versions of a monitor, where a cluster knows the edits between them. */
export type LineOf = (identity: Identity) => string;

/** What a cluster knows of the edits to its nodes' files. */
export interface KnownEdits {
  readonly lineOf: LineOf;
  /** An edit has added or removed it outright, so another monitor at its address may be another site's machine. */
  isUnrelated(identity: Identity): boolean;
}

export function signOf({ kind, name, address }: Identity): string {
  return JSON.stringify([kind, name, address]);
}

const byName = ({ kind, name }: Identity): string => kind + name;
const byAddress = ({ kind, address, formerAddress = address }: Identity): string => kind + formerAddress;

type Sign = readonly [among: 'current' | 'removed', keyOf: (identity: Identity) => string];

// From the surest sign to the weakest. Any monitor of the last file comes before a removed one, which may be the machine
// that it replaced. An address alone does not bring a removed one back, since addresses are reused.
const SURE: readonly Sign[] = [['current', signOf]];
const RETURNING: readonly Sign[] = [
  ['removed', signOf],
  ['removed', byName],
];

export function isSame(left: Identity, right: Identity): boolean {
  return left.name === right.name && left.address === right.address && left.kind === right.kind;
}

/** A group's address lists them. */
export function membersOf({ address }: Identity): string[] {
  return address.split(',').sort();
}

export interface Recognition<Known> {
  /** For each monitor, the known one that it continues. */
  readonly matches: (Known | undefined)[];
  /** The known ones that none continues. */
  readonly unclaimed: Readonly<Record<'current' | 'removed', readonly Known[]>>;
}

/** Pairs the monitors that have the same name and address as a current one. */
export function matchUnchanged<Known extends Identity>(
  monitors: readonly Identity[],
  current: readonly Known[],
  removed: readonly Known[],
  breathe: Breathe,
): Recognition<Known> {
  const matches = new Array<Known | undefined>(monitors.length);
  // An edit leaves most of a file alone. Pairing its unchanged start and end first spares large files the maps below.
  const shift = monitors.length - current.length;
  const isAt = (known: number, index: number): boolean => {
    const [left, right] = [current[known], monitors[index]];
    return left !== undefined && right !== undefined && isSame(left, right);
  };
  let [start, end] = [0, current.length];
  while (isAt(start, start)) matches[start] = current[start++];
  while (Math.min(end, end + shift) > start && isAt(end - 1, end - 1 + shift)) end--;
  if (end < current.length) {
    // Of a row that is there twice the first is judged, so the first must continue the first.
    const changed = new Set(
      [...current.slice(start, end), ...monitors.slice(start, end + shift)].map(({ name }) => name),
    );
    end = Math.max(end, current.findLastIndex(({ name }) => changed.has(name)) + 1);
  }
  for (let known = end; known < current.length; known++) matches[known + shift] = current[known];

  return matchBy(monitors, { matches, unclaimed: { current: current.slice(start, end), removed } }, SURE, breathe);
}

/** Finds the monitors of an edited file among those of the last configuration, and those removed before it. */
export function recognise<Known extends Identity>(
  monitors: readonly Identity[],
  current: readonly Known[],
  removed: readonly Known[],
  breathe: Breathe,
  edits?: KnownEdits,
): Recognition<Known> {
  const lineOf = edits?.lineOf;
  const nameFirst: readonly Sign[] = [
    ['current', byName],
    ['current', (identity) => (edits?.isUnrelated(identity) ? signOf(identity) : byAddress(identity))],
  ];
  const go = (from: Recognition<Known>, signs: readonly Sign[]): Recognition<Known> =>
    matchBy(monitors, from, signs, breathe);
  const unchanged = matchUnchanged(monitors, current, removed, breathe);
  const sure = matchNamesakeGroups(monitors, lineOf ? go(unchanged, [['current', lineOf]]) : unchanged);
  // Renaming cam1 to cam2 and cam2 to cam3 also reads as cam2 having moved. The reading that leaves fewer over wins.
  const named = go(sure, nameFirst);
  const addressed = named.unclaimed.current.length > 0 ? go(sure, nameFirst.toReversed()) : named;
  const edited = addressed.unclaimed.current.length < named.unclaimed.current.length ? addressed : named;
  return go(edited, lineOf ? [...RETURNING, ['removed', lineOf]] : RETURNING);
}

/** Where several groups have one name, as at two sites, those with the most members in common are paired first. */
function matchNamesakeGroups<Known extends Identity>(
  monitors: readonly Identity[],
  from: Recognition<Known>,
): Recognition<Known> {
  const knownByName = new Map<string, Known[]>();
  for (const known of from.unclaimed.current) if (known.kind === 'group') append(knownByName, known.name, known);
  if (knownByName.size === 0) return from;

  const pairsByName = new Map<string, { index: number; known: Known; common: number }[]>();
  monitors.forEach((group, index) => {
    if (group.kind !== 'group' || from.matches[index]) return;
    const members = new Set(membersOf(group));
    for (const known of knownByName.get(group.name) ?? []) {
      const common = membersOf(known).filter((member) => members.has(member)).length;
      append(pairsByName, group.name, { index, known, common });
    }
  });
  const contested = [...pairsByName.values()].filter(({ length }) => length > 1).flat();
  const [matches, current] = [[...from.matches], new Set(from.unclaimed.current)];
  for (const { index, known, common } of contested.sort((left, right) => right.common - left.common))
    if (common > 0 && !matches[index] && current.delete(known)) matches[index] = known;
  return { matches, unclaimed: { ...from.unclaimed, current: [...current] } };
}

/** Pairs those that are left by each sign in turn. */
export function matchBy<Known extends Identity>(
  monitors: readonly Identity[],
  from: Recognition<Known>,
  signs: readonly Sign[],
  breathe: Breathe,
): Recognition<Known> {
  if (signs.every(([among]) => from.unclaimed[among].length === 0)) return from;
  const [matches, unclaimed] = [[...from.matches], { ...from.unclaimed }];
  for (const [among, keyOf] of signs) {
    if (unclaimed[among].length === 0) continue;
    const candidates = new Map<string, Known[]>();
    walk(unclaimed[among], breathe, (known) => append(candidates, keyOf(known), known));
    walk(monitors, breathe, (monitor, index) => (matches[index] ??= candidates.get(keyOf(monitor))?.shift()));
    unclaimed[among] = [...candidates.values()].flat();
  }
  return { matches, unclaimed };
}
