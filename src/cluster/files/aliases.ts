import { DAY } from '../../common/duration.js';
import { append } from '../../common/lists.js';
import { signOf, type Identity } from '../../store/recognise.js';
import { patienceFor } from '../patience.js';
import type { File } from './file.js';
import type { Change } from './forks.js';
import type { Rollout } from './rollout.js';

// A rename can leave a machine with two names for good: `cam` at east, and `Camera` at west. Such names are a *family*.
// If each node hears something under its name, they may be two sites' machines, and are two monitors. But a name whose
// nodes had not heard it in the day before the rename is only an *alias* of another, until they do. As a monitor of its own it
// would be Down, and hide its children.
//
// A name stays in its family through new addresses, and while its node is retired. It leaves when an edit takes it out of
// the last file. A family ends when one name is left, or one file has two of them.

export const ALIASES = 'aliases';

export interface Kinship {
  readonly families: readonly (readonly Identity[])[];
  /** Each is an alias, and the name that it stands for. */
  readonly aliases: readonly Change[];
  /** By `byName`: those that have been heard beside another of their family. */
  readonly parted: readonly string[];
}

export const NO_KINSHIP: Kinship = { families: [], aliases: [], parted: [] };

/** A node, by its current file. */
export interface Holder {
  readonly file: File;
  /** -Infinity for never, and undefined while it has not reported. */
  heardAt(spec: Identity): number | undefined;
}

/** A ping that old was a test, or from before the machine changed nodes. A later one may be a dead namesake's last. */
const LONG_AGO = DAY;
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

function holdersOf(spec: Identity, holders: readonly Holder[]): Holder[] {
  return holders.filter(({ file }) => lookUp(file, signOf(spec)) >= 0);
}

function familiesOf(known: Kinship, rollout: Rollout, holders: readonly Holder[]): Identity[][] {
  const isHeld = (spec: Identity): boolean => holdersOf(spec, holders).length > 0;
  const atPresentAddress = (spec: Identity): Identity => {
    const moved = isHeld(spec) ? [] : holders.map(({ file }) => file.monitors[lookUp(file, byName(spec))]);
    return { kind: spec.kind, name: spec.name, address: moved.find(Boolean)?.address ?? spec.address };
  };
  const isAlive = (family: readonly Identity[]): boolean => {
    const held = family.flatMap((spec) => holdersOf(spec, holders));
    return family.length > 1 && held.length > 0 && new Set(held).size === held.length;
  };
  return joined([...known.families, ...rollout.renames].map((names) => names.map(atPresentAddress)))
    .map((family) => family.filter((spec) => isHeld(spec) || !rollout.isDropped(spec)))
    .filter(isAlive);
}

/** What the nodes that have a name can say of it. */
type Hearing = 'heard' | 'unheard' | 'untold';

/** For each of a family's `names`. One that has `parted` from the others stays heard through its outages. */
function hearingOf(names: readonly Identity[], holders: readonly Holder[], parted: ReadonlySet<string>): Hearing[] {
  const times = names.map((spec) => holdersOf(spec, holders).map((holder) => holder.heardAt(spec)));
  const latest = Math.max(...times.flat().map((time) => time ?? -Infinity));
  return names.map((spec, at) => {
    const specs = holders.flatMap(({ file }) => file.monitors[lookUp(file, signOf(spec))] ?? []);
    const since = parted.has(byName(spec)) ? -Infinity : latest - LONG_AGO - Math.max(...specs.map(patienceFor));
    if (times[at]?.some((time = -Infinity) => time > since)) return 'heard';
    return times[at]?.includes(undefined) ? 'untold' : 'unheard';
  });
}

export function reviewKinship(known: Kinship, rollout: Rollout, holders: readonly Holder[]): Kinship {
  const isHeld = (spec: Identity): boolean => holdersOf(spec, holders).length > 0;
  const families = familiesOf(known, rollout, holders);
  const wereAliases = new Set(known.aliases.map(([alias]) => byName(alias)));
  const hadParted = new Set(known.parted);
  // The rollout removes these with the names that they stand for.
  const aliases = known.aliases.filter(([alias, main]) => rollout.isRemoved(main) && isHeld(alias));
  const parted: string[] = [];
  for (const family of families) {
    const names = family.filter(isHeld);
    const hearing = hearingOf(names, holders, hadParted);
    const heard = names.filter((_, at) => hearing[at] === 'heard');
    parted.push(
      ...family.filter((it) => hadParted.has(byName(it)) || (heard.length > 1 && heard.includes(it))).map(byName),
    );
    const unheard = names.filter(
      (it, at) => hearing[at] === 'unheard' || (hearing[at] === 'untold' && wereAliases.has(byName(it))),
    );
    const main = names.find((spec) => !unheard.includes(spec)) ?? names[0];
    if (!main || rollout.isRemoved(main) || names.some((spec) => rollout.isHandedOn(spec))) continue;
    for (const spec of unheard) if (spec !== main) aliases.push([spec, main]);
  }
  return { families, aliases, parted };
}
