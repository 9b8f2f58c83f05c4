import { NONE, type Breathe } from '../../common/lists.js';
import {
  isSame,
  matchBy,
  matchUnchanged,
  membersOf,
  recognise,
  signOf,
  type Identity,
  type Recognition,
} from '../../store/recognise.js';
import { NOWHERE } from './merged-list.js';
import { singleEdits, type Succession } from './successions.js';

type Placed = Identity & { readonly position: number };

/** Tells a monitor that an edit may have changed, in a way that is not known. */
export type IsUntraced = (spec: Identity) => boolean;

function nameOf(spec: Identity): string {
  return JSON.stringify([spec.kind, spec.name, spec.kind === 'group' ? membersOf(spec) : '']);
}

/**
 * Knows which monitors of different files are versions of one. Each rule is tried on those that are still left:
 *
 * 1. They have one name and one address.
 * 2. An edit has made one out of the other. An address alone says nothing, since two sites may each have a 192.168.1.1.
 * 3. One is untraced, and a single receiver would take the other for its edit.
 * 4. They have one name, since each node may have its own way to a machine. Groups need the same members too.
 */
export class Versions {
  /** From a version's sign towards the one that stands for all of its monitor's versions. */
  readonly #links = new Map<string, string>();
  readonly #newLines: ReadonlySet<string>;
  readonly #breathe: Breathe;

  constructor(successions: readonly Succession[], breathe: Breathe) {
    this.#breathe = breathe;
    const introduced: Identity[] = [];
    for (const [before, after] of singleEdits(successions)) {
      const { matches } = recognise(after.monitors, before.monitors, NONE, breathe);
      after.monitors.forEach((spec, position) => {
        const earlier = matches[position];
        if (!earlier) introduced.push(spec);
        else if (!isSame(earlier, spec)) this.#link(earlier, spec);
      });
    }
    this.#newLines = new Set(introduced.map(this.lineOf));
  }

  /** The same for all versions of a monitor. */
  readonly lineOf = (spec: Identity): string => {
    let root = signOf(spec);
    for (let next; (next = this.#links.get(root)) !== undefined;) root = next;
    return root;
  };

  /** Whether an edit has brought it, or an earlier version, into a file that had none. */
  isNew(spec: Identity): boolean {
    return this.#newLines.has(this.lineOf(spec));
  }

  /** For each of the monitors, its position `among` the others. */
  match(monitors: readonly Identity[], among: readonly Identity[], isUntraced: IsUntraced): Int32Array {
    const breathe = this.#breathe;
    const placed = among.map(({ kind, name, address }, position) => ({ kind, name, address, position }));
    let found = matchUnchanged(monitors, placed, NONE, breathe);
    if (this.#links.size > 0) found = matchBy(monitors, found, [['current', this.lineOf]], breathe);
    found = this.#matchUntraced(monitors, among, found, isUntraced);
    const { matches } = matchBy(monitors, found, [['current', nameOf]], breathe);
    return Int32Array.from(monitors, (_, index) => matches[index]?.position ?? NOWHERE);
  }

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
