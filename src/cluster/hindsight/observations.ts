import { SECOND } from '../../common/duration.js';
import { walk } from '../../common/lists.js';
import type { Monitor } from '../../monitor/monitor.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import { parentsOf } from '../evidence/report.js';
import { Runs, type Times } from './runs.js';

/** What a node saw, while nodes were apart, of the monitors that it may take two to judge. Times are on its own clock. */
export interface Observed {
  readonly until: number;
  /** When a group's member was Down, or a child would have been if its parents had vouched for it. */
  readonly failing: Times;
  /** When a parent was Up and heard. */
  readonly well: Times;
  /** When a group or a child was silenced. */
  readonly silenced: Times;
}

/** One look at the monitors in force. */
export interface View {
  readonly shared: Pipeline;
  /** This node's own copy, if it is one of the monitor's witnesses. */
  witnessed(monitor: Monitor): Monitor | undefined;
}

/** What falls silent with the database, and is back this near to it, shows only that the node was cut off. */
const WITH_THE_DATABASE = 30 * SECOND;

/** How long after its last sign of life a single receiver finds it Down. */
function timeToDown({ spec }: Monitor, cycle: number): number {
  const { downThreshold } = spec.policy;
  if (spec.kind === 'peer') return spec.timeout + downThreshold * cycle;
  return spec.kind === 'target' ? (downThreshold + 1) * spec.period + spec.probe.timeout : Infinity;
}

/** Whether each parent on the way, by this node's own file, is well or is for another node to judge. */
function isWayClear(child: Monitor, { fleet, evidence }: Pipeline): boolean {
  const positions = new Set(parentsOf(child));
  for (const position of positions) {
    const parent = fleet.monitors[position];
    if (!parent || parent.isWell) continue;
    const isForOthers = parent.spec.kind === 'group' ? parent.isCovered : evidence.isOutOfReach(position);
    if (!isForOthers) return false;
    for (const further of parentsOf(parent)) positions.add(further);
  }
  return true;
}

/** Collects what this node observes, from the loss of a node or the database until all are back. */
export class Observations {
  readonly #own: Pipeline;
  readonly #runs = { failing: new Runs(), well: new Runs(), silenced: new Runs() };
  /** By id: when this node's own way to a child was last in doubt. Only a sign of life since then starts a silence. */
  readonly #doubtedAt = new Map<number, number>();
  /** The ids of the children that have been silent since before this node was alone. */
  readonly #lostWithDatabase = new Set<number>();
  #aloneSince: number | undefined;

  constructor(own: Pipeline) {
    this.#own = own;
  }

  get summary(): Observed {
    const { failing, well, silenced } = this.#runs;
    return { until: this.#own.timeline.now(), failing: failing.times, well: well.times, silenced: silenced.times };
  }

  look(view: View, isAlone: boolean): void {
    const { fleet, silences, cycles } = view.shared;
    const { failing, well, silenced } = this.#runs;
    const now = this.#own.timeline.now();
    for (const runs of Object.values(this.#runs)) runs.look(now);
    this.#followDatabase(isAlone, now);
    const [members, parents] = [new Set<number>(), new Set<number>()];
    for (const { spec } of fleet.monitors) {
      if (spec.kind === 'group') for (const index of spec.members) members.add(index);
      if ('parents' in spec) for (const index of spec.parents) parents.add(index);
    }
    if (members.size + parents.size === 0) return;
    walk(fleet.monitors, cycles.breathe, (monitor, index) => {
      const { id, spec, standing, isCovered } = monitor;
      const isChild = parentsOf(monitor).length > 0;
      if (parents.has(index) && monitor.isWell) well.hold(id);
      if ((isChild || spec.kind === 'group') && silences.covering(monitor)) silenced.hold(id);
      if (members.has(index) && standing.settled === 'down' && !isCovered) failing.hold(id);
      else if (isChild && spec.kind !== 'group') this.#lookAtChild(monitor, view, now);
    });
  }

  #followDatabase(isAlone: boolean, now: number): void {
    this.#aloneSince = isAlone ? (this.#aloneSince ?? now) : undefined;
    if (isAlone) return;
    for (const id of this.#lostWithDatabase) {
      this.#runs.failing.retract(id, now - WITH_THE_DATABASE);
      this.#doubtedAt.set(id, now);
    }
    this.#lostWithDatabase.clear();
  }

  #lookAtChild(child: Monitor, view: View, now: number): void {
    const own = child.isCovered && !child.isPaused ? view.witnessed(child) : undefined;
    if (!own) return;
    if (!isWayClear(own, this.#own)) {
      this.#doubtedAt.set(child.id, now);
      return this.#runs.failing.retract(child.id);
    }
    const heardAt = this.#own.registry.sightings.at[own.index] ?? -Infinity;
    const { unbrokenSince, isBlind } = this.#own.cycles.listening.momentAt(now);
    const isFailing = child.spec.kind === 'peer' || own.check?.isUp === false;
    if (isBlind || !isFailing || heardAt <= (this.#doubtedAt.get(child.id) ?? -Infinity)) return;
    if (now - Math.max(heardAt, unbrokenSince) < timeToDown(child, view.shared.config.cycle)) return;
    this.#runs.failing.hold(child.id);
    if (heardAt < (this.#aloneSince ?? -Infinity)) this.#lostWithDatabase.add(child.id);
    else this.#lostWithDatabase.delete(child.id);
  }
}
