import { append, listOf, walk, type Breathe } from '../common/lists.js';
import { quote } from '../common/text.js';
import type { MonitorSpec } from './model.js';
import type { Problems } from './problems.js';
import type { RawGroup, RawMonitor } from './schema.js';
import type { Path } from './source.js';
import { suggestion } from './suggest.js';

const MOST_SUGGESTIONS = 10;

/** The monitors of a file while they are being tied to each other by name. */
export class Links {
  readonly #monitors: MonitorSpec[];
  readonly #pathOf: (index: number) => Path;
  readonly #problems: Problems;
  readonly #firstByName = new Map<string, number>();
  readonly #allByRepeatedName = new Map<string, number[]>();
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
  find(path: Path, names: string | readonly string[] | undefined, asker?: number): number[] {
    const found = listOf(names).flatMap((name, index) => {
      const matches =
        this.#allByRepeatedName.get(name)?.filter((match) => match !== asker) ?? this.#firstByName.get(name);
      if (matches !== undefined) return matches;
      const hint = this.#unknownNames++ < MOST_SUGGESTIONS ? suggestion(name, this.#firstByName.keys()) : '';
      this.#problems.error(
        typeof names === 'string' ? path : [...path, index],
        `no monitor is named ${quote(name)}.${hint || ' Use the Name of a peer, target or group.'}`,
      );
      return [];
    });
    return [...new Set(found)];
  }

  /** Fills in one monitor's parents and members. */
  tie(index: number, raw: RawMonitor & Partial<RawGroup>): void {
    const spec = this.#monitors[index];
    if (!spec || (raw.Depends === undefined && spec.kind !== 'group')) return;
    const path = this.#pathOf(index);
    const parents = this.find([...path, 'Depends'], raw.Depends, index);
    if (spec.kind !== 'group') return void (this.#monitors[index] = { ...spec, parents });
    const members = this.find([...path, 'Members'], raw.Members, index);
    const named = Math.max(members.length, listOf(raw.Members).length);
    if (named === 0) this.#problems.error([...path, 'Members'], 'is empty. Name the monitors in this group.');
    else if ((raw.DownLimit ?? 0) > named)
      this.#problems.error(
        [...path, 'DownLimit'],
        `can never be reached. Use at most ${named}, the number of members.`,
      );
    this.#monitors[index] = { ...spec, parents, members, downLimit: raw.DownLimit ?? members.length };
  }

  /** Positions in an order that puts each monitor after those that it relies on. */
  order(): number[] {
    const [UNSEEN, OPEN, PLACED] = [0, 1, 2];
    const marks = new Uint8Array(this.#monitors.length);
    const order: number[] = [];
    // A stack of its own, since a chain of dependencies may be longer than the call stack allows.
    const trail: { index: number; rest: number[] }[] = [];
    const enter = (index: number): void => {
      const spec = this.#monitors[index];
      marks[index] = OPEN;
      trail.push({ index, rest: [...(spec?.parents ?? []), ...(spec?.kind === 'group' ? spec.members : [])] });
    };
    for (let start = 0; start < marks.length; start++) {
      if (marks[start] === UNSEEN) enter(start);
      for (let top = trail.at(-1); top; top = trail.at(-1)) {
        const next = top.rest.pop();
        if (next === undefined) {
          marks[top.index] = PLACED;
          order.push(top.index);
          trail.pop();
        } else if (marks[next] === UNSEEN) enter(next);
        else if (marks[next] === OPEN)
          this.#reportLoop(trail.slice(trail.findIndex(({ index }) => index === next)).map(({ index }) => index));
      }
    }
    return order;
  }

  #reportLoop(loop: readonly number[]): void {
    const [first = 0, second = first] = loop;
    const names = [...loop.slice(0, 10), first].map((index) => quote(this.#monitors[index]?.name ?? ''));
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
