import { append } from '../../common/lists.js';
import { signOf, type Identity } from '../../store/recognise.js';
import type { File } from './file.js';
import type { Change } from './forks.js';
import type { Rollout } from './rollout.js';

// A rename can leave a machine with two names for good: `cam` at east, and `Camera` at west. Such names are a *family*.
// If each node hears something under its name, they may be two sites' machines, and are two monitors. But a name whose
// nodes have never heard it is only an *alias* of another. As a monitor of its own it would be Down, and hide its children.
//
// A name stays in its family through new addresses, and while its node is retired. It leaves when an edit takes it out of
// the last file. A family ends when one name is left, or one file has two of them.

export const ALIASES = 'aliases';

export interface Kinship {
  readonly families: readonly (readonly Identity[])[];
  /** Each is an alias, and the name that it stands for. */
  readonly aliases: readonly Change[];
}

export const NO_KINSHIP: Kinship = { families: [], aliases: [] };

/** A node, by its current file. */
export interface Holder {
  readonly file: File;
  /** Undefined while it has not reported. */
  hasEverHeard(spec: Identity): boolean | undefined;
}

const AMBIGUOUS = -1;
const indexes = new WeakMap<File, Map<string, number>>();
const byName = ({ kind, name }: Identity): string => `name ${kind} ${name}`;
const byAddress = ({ kind, address }: Identity): string => `address ${kind} ${address}`;

function lookUp(file: File, key: string): number {
  let index = indexes.get(file);
  if (!index) {
    indexes.set(file, (index = new Map<string, number>()));
    for (const [position, spec] of file.monitors.entries()) {
      index.set(signOf(spec), position).set(byAddress(spec), position);
      index.set(byName(spec), index.has(byName(spec)) ? AMBIGUOUS : position);
    }
  }
  return index.get(key) ?? AMBIGUOUS;
}

/** Of the monitor in a file that may be from before its latest edit. */
export function nearestIn(file: File, spec: Identity): number {
  return [signOf, byAddress, byName].map((keyOf) => lookUp(file, keyOf(spec))).find((position) => position >= 0) ?? -1;
}

/** Joins the lists that have a name in common. */
function joined(lists: readonly (readonly Identity[])[]): Identity[][] {
  const listsWith = new Map<string, (readonly Identity[])[]>();
  for (const list of lists) for (const spec of list) append(listsWith, signOf(spec), list);
  const seen = new Set<string>();
  return lists.flatMap(([first]) => {
    if (!first || seen.has(signOf(first))) return [];
    const family = new Map([[signOf(first), first]]);
    for (const sign of family.keys()) {
      seen.add(sign);
      for (const other of listsWith.get(sign)?.flat() ?? []) family.set(signOf(other), other);
    }
    return [[...family.values()].sort((left, right) => (signOf(left) < signOf(right) ? -1 : 1))];
  });
}

export function reviewKinship(known: Kinship, rollout: Rollout, holders: readonly Holder[]): Kinship {
  const holdersOf = (spec: Identity): Holder[] => holders.filter(({ file }) => lookUp(file, signOf(spec)) >= 0);
  const atPresentAddress = (spec: Identity): Identity => {
    const moved =
      holdersOf(spec).length > 0 ? [] : holders.map(({ file }) => file.monitors[lookUp(file, byName(spec))]);
    return { kind: spec.kind, name: spec.name, address: moved.find(Boolean)?.address ?? spec.address };
  };
  const isAlive = (family: readonly Identity[]): boolean => {
    const held = family.flatMap(holdersOf);
    return family.length > 1 && held.length > 0 && new Set(held).size === held.length;
  };
  const families = joined([...known.families, ...rollout.renames].map((names) => names.map(atPresentAddress)))
    .map((family) => family.filter((spec) => holdersOf(spec).length > 0 || !rollout.isDropped(spec)))
    .filter(isAlive);

  const wereAliases = new Set(known.aliases.map(([alias]) => byName(alias)));
  const isUnheard = (spec: Identity): boolean => {
    const answers = holdersOf(spec).map((holder) => holder.hasEverHeard(spec));
    if (answers.includes(true)) return false;
    return answers.includes(undefined) ? wereAliases.has(byName(spec)) : true;
  };
  const aliases = families.flatMap((family) => {
    const names = family.filter((spec) => holdersOf(spec).length > 0);
    const main = names.find((spec) => !isUnheard(spec)) ?? names[0];
    if (!main || names.some((spec) => rollout.isHandedOn(spec))) return [];
    return names.filter((spec) => spec !== main && isUnheard(spec)).map((spec): Change => [spec, main]);
  });
  return { families, aliases };
}
