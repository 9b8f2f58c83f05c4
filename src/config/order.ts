import { NONE } from '../common/lists.js';
import type { MonitorSpec } from './model.js';

const [UNSEEN, PLACED] = [-1, -2];
const LONGEST_SHOWN = 10;

interface Step {
  readonly index: number;
  /** Its parents, and its members. */
  readonly lists: (readonly number[])[];
  next: number;
}

export function membersOf(spec: MonitorSpec | undefined): readonly number[] {
  return spec?.kind === 'group' ? spec.members : NONE;
}

/** Positions in an order that puts each monitor after those that it relies on. `onLoop` gets the start of each loop. */
export function orderOf(monitors: readonly MonitorSpec[], onLoop: (loop: readonly number[]) => void): number[] {
  /** For a monitor on the trail: its place there. */
  const marks = new Int32Array(monitors.length).fill(UNSEEN);
  const order: number[] = [];
  // A stack of its own, since a chain of dependencies may be longer than the call stack allows.
  const trail: Step[] = [];
  // Thousands of children may share one list of thousands of parents, which is followed once.
  const followed = new Set<readonly number[]>();
  const enter = (index: number): void => {
    const lists = [monitors[index]?.parents ?? NONE, membersOf(monitors[index])];
    marks[index] = trail.length;
    trail.push({ index, lists: lists.filter((list) => list.length > 0 && !followed.has(list)), next: 0 });
  };
  const place = ({ index }: Step): void => {
    marks[index] = PLACED;
    order.push(index);
    trail.pop();
  };
  const follow = (top: Step, list: readonly number[]): void => {
    const next = list[list.length - ++top.next];
    const mark = marks[next ?? -1] ?? PLACED;
    if (next !== undefined && mark === UNSEEN) return enter(next);
    if (mark >= 0) onLoop(trail.slice(mark, mark + LONGEST_SHOWN).map(({ index }) => index));
    else if (next !== undefined) return;
    else if (list.length > 1) followed.add(list);
    // One loop through a list is enough to report.
    top.lists.pop();
    top.next = 0;
  };
  for (let start = 0; start < marks.length; start++) {
    if (marks[start] === UNSEEN) enter(start);
    for (let top = trail.at(-1); top; top = trail.at(-1)) {
      const list = top.lists.at(-1);
      if (list) follow(top, list);
      else place(top);
    }
  }
  return order;
}
