import { append, NONE, type Breathe } from '../../common/lists.js';
import type { MonitorSpec } from '../../config/model.js';
import { keyIn } from '../../config/stored-peers.js';
import {
  isSame,
  matchBy,
  matchUnchanged,
  membersOf,
  recognise,
  signOf,
  type Identity,
  type LineOf,
  type Recognition,
} from '../../store/recognise.js';
import { withoutForks, type Change } from './forks.js';
import { NOWHERE } from './merged-list.js';
import { singleEdits, wholeEdits, type Edit, type Succession } from './successions.js';

type Placed = Identity & { readonly position: number };

/** Tells a monitor that an edit may have changed, in a way that is not known. */
export type IsUntraced = (spec: Identity) => boolean;

/** A group that is renamed together with its members keeps neither its name nor its address. Fills those `matches` in. */
function matchByMembers(
  [before, after]: Edit,
  matches: (MonitorSpec | undefined)[],
  left: readonly MonitorSpec[],
): void {
  const keyOf = (members: readonly (MonitorSpec | undefined)[]): string =>
    String(members.map((it) => it && signOf(it)).sort());
  const byMembers = new Map<string, MonitorSpec[]>();
  for (const spec of left)
    if (spec.kind === 'group') append(byMembers, keyOf(spec.members.map((it) => before.monitors[it])), spec);
  // Members come before their groups.
  for (const position of byMembers.size > 0 ? after.order : NONE) {
    const spec = after.monitors[position];
    if (spec?.kind === 'group')
      matches[position] ??= byMembers.get(keyOf(spec.members.map((it) => matches[it])))?.shift();
  }
}

/** Each monitor that the edit has renamed, or given a new address or other members. */
function changesIn([before, after]: Edit, breathe: Breathe): Change[] {
  const { matches, unclaimed } = recognise(after.monitors, before.monitors, NONE, breathe);
  matchByMembers([before, after], matches, unclaimed.current);
  return after.monitors.flatMap((later, position) => {
    const earlier = matches[position];
    return earlier && !isSame(earlier, later) ? [[earlier, later] as const] : [];
  });
}

function handOversIn([before, after]: Edit, changes: readonly Change[]): Change[] {
  const moved = changes.filter(([earlier, later]) => earlier.address !== later.address);
  if (moved.length === 0) return [];
  const vacated = new Map(moved.map(([earlier]) => [earlier.kind + earlier.address, earlier]));
  const oldNames = new Set(before.monitors.map(({ name }) => name));
  return after.monitors.flatMap((later) => {
    const earlier = vacated.get(later.kind + later.address);
    return earlier && !oldNames.has(later.name) ? [[earlier, later] as const] : [];
  });
}

/**
 * Knows which monitors of different files are versions of one. Each rule is tried on those that are still left:
 *
 * 1. They have one name and one address, or are one stored peer.
 * 2. An edit has made one out of the other, or one is the other's alias (see `aliases.ts`). An address alone says nothing,
 *    since two sites may each have a 192.168.1.1.
 * 3. One is untraced, and a single receiver would take the other for its edit.
 * 4. They have one name, since each node may have its own way to a machine. Groups need the same members too.
 */
export class Versions {
  /** Each gives an address another name. */
  readonly renames: readonly Change[];
  /** The signs of those that an edit has moved, and whose address it has given to a new name, as from `db` to `db-old`. */
  readonly handedOn: ReadonlySet<string>;
  /** From a version's sign towards the one that stands for all of its monitor's versions. */
  readonly #links = new Map<string, string>();
  readonly #breathe: Breathe;
  /** From an alias to the name that it stands for. */
  readonly #mainNames: ReadonlyMap<string, string>;

  constructor(successions: readonly Succession[], aliases: readonly Change[], breathe: Breathe) {
    this.#breathe = breathe;
    this.#mainNames = new Map(aliases.map(([alias, main]) => [alias.name, main.name]));
    const edits = singleEdits(successions).map((edit) => ({ edit, changes: changesIn(edit, breathe) }));
    const steps = edits.flatMap(({ changes }) => changes);
    const handOvers = edits.flatMap(({ edit, changes }) => handOversIn(edit, changes));
    this.handedOn = new Set(handOvers.map(([earlier]) => signOf(earlier)));
    this.renames = [...steps, ...handOvers].filter(
      ([earlier, later]) => earlier.kind !== 'group' && earlier.address === later.address,
    );
    for (const [earlier, later] of [...withoutForks(steps), ...aliases]) this.#link(earlier, later);
    // A file that a node has gone back to is listed only last, so the step that first led to it is missing.
    const traced = new Set(steps.map(([earlier]) => signOf(earlier)));
    for (const edit of wholeEdits(successions.filter(({ length }) => length > 2)))
      for (const [earlier, later] of changesIn(edit, breathe))
        if (!traced.has(signOf(earlier))) this.#link(earlier, later);
  }

  readonly lineOf: LineOf = (spec) => {
    let root = signOf(spec);
    for (let next; (next = this.#links.get(root)) !== undefined;) root = next;
    return root;
  };

  /** For each of the monitors, its position `among` the others. */
  match(monitors: readonly Identity[], among: readonly Identity[], isUntraced: IsUntraced): Int32Array {
    const breathe = this.#breathe;
    const placed = among.map(({ kind, name, address }, position) => ({ kind, name, address, position }));
    let found = matchUnchanged(monitors, placed, NONE, breathe);
    if (this.#links.size > 0) found = matchBy(monitors, found, [['current', this.lineOf]], breathe);
    found = this.#matchStored(monitors, among, found);
    found = this.#matchUntraced(monitors, among, found, isUntraced);
    const { matches } = matchBy(monitors, found, [['current', this.#nameOf]], breathe);
    return Int32Array.from(monitors, (_, index) => matches[index]?.position ?? NOWHERE);
  }

  /** Two nodes name a discovered peer differently while only one has a new `Name` in its entry. */
  #matchStored(
    monitors: readonly Identity[],
    among: readonly Identity[],
    from: Recognition<Placed>,
  ): Recognition<Placed> {
    const keyOf = (spec: Identity): string => {
      const whole = 'position' in spec ? among[Number(spec.position)] : spec;
      return whole && 'storedAs' in whole ? keyIn(String(whole.storedAs)) : signOf(spec);
    };
    return matchBy(monitors, from, [['current', keyOf]], this.#breathe);
  }

  readonly #nameOf = (spec: Identity): string => {
    const members = spec.kind === 'group' ? membersOf(spec).map((name) => this.#mainNames.get(name) ?? name) : NONE;
    return JSON.stringify([spec.kind, spec.name, members.toSorted()]);
  };

  /** Only a node's own list has any, which may be either of the two: a merged list has copies. */
  #matchUntraced(
    monitors: readonly Identity[],
    among: readonly Identity[],
    from: Recognition<Placed>,
    isUntraced: IsUntraced,
  ): Recognition<Placed> {
    const left = monitors.filter((_, index) => !from.matches[index]);
    const right = from.unclaimed.current;
    const untracedLeft = left.filter(isUntraced);
    const [ours, theirs] =
      untracedLeft.length > 0
        ? [untracedLeft, right]
        : [left, right.filter((it) => isUntraced(among[it.position] ?? it))];
    if (theirs.length === 0) return from;

    const { matches: alike } = recognise(ours, theirs, NONE, this.#breathe);
    const partners = new Map(ours.map((spec, index) => [spec, alike[index]]));
    const claimed = new Set(alike);
    const matches = monitors.map((spec, index) => from.matches[index] ?? partners.get(spec));
    return { matches, unclaimed: { current: right.filter((it) => !claimed.has(it)), removed: NONE } };
  }

  #link(earlier: Identity, later: Identity): void {
    const [from, to] = [this.lineOf(earlier), this.lineOf(later)];
    if (from !== to) this.#links.set(from, to);
  }
}
