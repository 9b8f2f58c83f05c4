import { append, listOf, NONE, walk, type Breathe } from '../common/lists.js';
import { quote } from '../common/text.js';
import type { MonitorSpec } from './model.js';
import { membersOf, orderOf } from './order.js';
import type { Problems } from './problems.js';
import type { RawGroup, RawMonitor } from './schema.js';
import type { Path } from './source.js';
import { suggestion } from './suggest.js';

const MOST_SUGGESTIONS = 10;
/** A list of parents that many monitors share counts once. */
const MOST_LINKS = 10_000_000;

/** The monitors of a file while they are being tied to each other by name. */
export class Links {
  readonly #monitors: MonitorSpec[];
  readonly #pathOf: (index: number) => Path;
  readonly #problems: Problems;
  readonly #firstByName = new Map<string, number>();
  readonly #allByRepeatedName = new Map<string, number[]>();
  /** By the names that were asked for, so that monitors with one `Depends` share one list. */
  readonly #found = new Map<string, readonly number[]>();
  readonly #namedByBearer = new Set<string>();
  readonly #inLoops = new Set<number>();
  #links = 0;
  #unknownNames = 0;

  constructor(monitors: MonitorSpec[], pathOf: (index: number) => Path, problems: Problems, breathe: Breathe) {
    this.#monitors = monitors;
    this.#pathOf = pathOf;
    this.#problems = problems;
    walk(monitors, breathe, ({ name }, index) => {
      const first = this.#firstByName.get(name);
      if (first === undefined) return void this.#firstByName.set(name, index);
      if (!this.#allByRepeatedName.has(name)) append(this.#allByRepeatedName, name, first);
      append(this.#allByRepeatedName, name, index);
    });
    for (const namesakes of this.#allByRepeatedName.values()) this.#tellApart(namesakes);
  }

  /** A repeated name means all the monitors that have it, other than the one that asks. */
  find(path: Path, names: string | readonly string[] | undefined, asker = -1): readonly number[] {
    if (this.#links > MOST_LINKS) return NONE;
    const key = JSON.stringify(listOf(names));
    const found = this.#found.get(key) ?? this.#lookUp(path, key, names);
    const ownName = this.#monitors[asker]?.name ?? '';
    if (!this.#allByRepeatedName.has(ownName) || !listOf(names).includes(ownName)) return found;
    // Two that name each other are a loop, which is reported as that of the second with itself.
    if (this.#namedByBearer.has(ownName)) return [asker];
    this.#namedByBearer.add(ownName);
    return found.filter((match) => match !== asker);
  }

  #lookUp(path: Path, key: string, names: string | readonly string[] | undefined): readonly number[] {
    const unknownBefore = this.#unknownNames;
    const matches = listOf(names).flatMap((name, index) => {
      const bearers = this.#allByRepeatedName.get(name) ?? this.#firstByName.get(name);
      if (bearers === undefined) this.#reportUnknown(typeof names === 'string' ? path : [...path, index], name);
      return bearers ?? [];
    });
    const found = [...new Set(matches)];
    this.#count(path, found.length);
    if (this.#unknownNames === unknownBefore && found.length > 1) this.#found.set(key, found);
    return found;
  }

  #count(path: Path, links: number): void {
    const wasWithin = this.#links <= MOST_LINKS;
    this.#links += links;
    if (wasWithin && this.#links > MOST_LINKS)
      this.#problems.error(
        path,
        `brings the links between monitors above ${MOST_LINKS}. Put monitors that share a name in a group, and name that.`,
      );
  }

  #reportUnknown(path: Path, name: string): void {
    const hint = this.#unknownNames++ < MOST_SUGGESTIONS ? suggestion(name, this.#firstByName.keys()) : '';
    const message = `no monitor is named ${quote(name)}.${hint || ' Use the Name of a peer, target or group.'}`;
    this.#problems.unresolved(path, message);
  }

  /** Fills in one monitor's parents and members. */
  tie(index: number, raw: RawMonitor & Partial<RawGroup>, defaultLimit: number | undefined): void {
    const spec = this.#monitors[index];
    if (!spec || (raw.Depends === undefined && spec.kind !== 'group')) return;
    const path = this.#pathOf(index);
    const parents = this.find([...path, 'Depends'], raw.Depends, index);
    if (spec.kind !== 'group') return void (this.#monitors[index] = { ...spec, parents });
    const members = this.find([...path, 'Members'], raw.Members, index);
    this.#count([...path, 'Members'], members.length);
    const named = Math.max(members.length, listOf(raw.Members).length);
    if (named === 0) this.#problems.error([...path, 'Members'], 'is empty. Name the monitors in this group.');
    else if ((raw.DownLimit ?? 0) > named)
      this.#problems.error(
        [...path, 'DownLimit'],
        `can never be reached. Use at most ${named}, the number of members.`,
      );
    const downLimit = raw.DownLimit ?? Math.min(defaultLimit ?? Infinity, members.length);
    this.#monitors[index] = { ...spec, parents, members, downLimit };
  }

  /**
   * After `tie`. Gives the default parents to those that `hasOwn` does not exempt. It leaves out the parents themselves, what
   * they rely on, which would be a loop, and the groups that they are in, whose outage they would hide.
   */
  tieToDefaults(parents: readonly number[], hasOwn: (index: number) => boolean): void {
    if (parents.length === 0) return;
    const monitors = this.#monitors;
    const groupsOf = new Map<number, number[]>();
    monitors.forEach((spec, index) => membersOf(spec).forEach((member) => append(groupsOf, member, index)));
    const [reliedOn, around] = [new Set(parents), new Set(parents)];
    for (const index of reliedOn)
      for (const list of [monitors[index]?.parents ?? NONE, membersOf(monitors[index])])
        for (const other of list) reliedOn.add(other);
    for (const index of around) for (const group of groupsOf.get(index) ?? NONE) around.add(group);
    monitors.forEach((spec, index) => {
      if (!hasOwn(index) && !reliedOn.has(index) && !around.has(index)) monitors[index] = { ...spec, parents };
    });
  }

  order(): number[] {
    return orderOf(this.#monitors, (loop) => this.#reportLoop(loop));
  }

  #reportLoop(loop: readonly number[]): void {
    const [first = 0, second = first] = loop;
    if (this.#inLoops.has(first)) return;
    this.#inLoops.add(first);
    const names = [...loop, first].map((index) => quote(this.#monitors[index]?.name ?? ''));
    const key = this.#monitors[first]?.parents.includes(second) ? 'Depends' : 'Members';
    this.#problems.error(
      [...this.#pathOf(first), key],
      `forms a loop: ${names.join(' → ')}. Remove one of these links.`,
    );
  }

  #tellApart(namesakes: readonly number[]): void {
    const repeats = new Map<string, number>();
    for (const index of namesakes) {
      const spec = this.#monitors[index];
      if (!spec) continue;
      const repeat = repeats.get(spec.address) ?? 0;
      repeats.set(spec.address, repeat + 1);
      this.#monitors[index] = { ...spec, nameSuffix: `#${spec.address}${repeat === 0 ? '' : `#${repeat}`}` };
    }
  }
}
