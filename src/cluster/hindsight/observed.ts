import { digest } from '../../common/digest.js';
import type { Monitor } from '../../monitor/monitor.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import type { Span } from '../../store/history.js';
import { parentsOf } from '../evidence/report.js';
import type { Times } from './runs.js';

/** What a node saw of groups, members, parents and children while nodes were apart. Times are on its own clock. */
export interface Observed {
  readonly until: number;
  readonly watched: readonly Span[];
  /** A group lacked the word of a member. A child was silent for long enough, and lacked only that of a parent. */
  readonly unjudged: Times;
  /** The `ruleOf` each of those. */
  readonly rules: Readonly<Record<number, string>>;
  /** A member was Down, and still failing. */
  readonly failing: Times;
  /** A group, member or child was not heard. At any other time it was. */
  readonly unheard: Times;
  /** A parent was Up and heard. */
  readonly well: Times;
  readonly silenced: Times;
}

/** What it was observed under. An edit of that makes the observation worthless. */
export function ruleOf(monitor: Monitor, { fleet }: Pipeline): string {
  const { spec } = monitor;
  const idsAt = (indexes: readonly number[]): unknown[] => indexes.map((index) => fleet.monitors[index]?.id).sort();
  const own = spec.kind === 'group' ? [idsAt(spec.members), spec.downLimit] : 'address' in spec && spec.address;
  return digest(own, idsAt(parentsOf(monitor))).slice(0, 8);
}
