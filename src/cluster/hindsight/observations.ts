import { walk } from '../../common/lists.js';
import type { Monitor } from '../../monitor/monitor.js';
import { mayNeedTwoNodes } from '../accounts/unknown-time.js';
import { ruleOf, type Observed } from './observed.js';
import { Runs } from './runs.js';
import { SilentChildren, type View } from './silent-children.js';

/** No monitor has this id. */
const THE_NODE = 0;

/** Collects what this node observes, from the loss of a node or the database until all are back. */
export class Observations {
  readonly #runs = {
    watched: new Runs(),
    unjudged: new Runs(),
    failing: new Runs(),
    unheard: new Runs(),
    well: new Runs(),
    silenced: new Runs(),
  };
  readonly #children = new SilentChildren((id, until) => this.#runs.unjudged.retract(id, until));
  /** With the configuration that each was worked out for. */
  readonly #rules = new Map<number, { readonly rule: string; readonly basis: object }>();

  summary(until: number): Observed {
    const { watched, unjudged, failing, unheard, well, silenced } = this.#runs;
    return {
      until,
      watched: watched.times[THE_NODE] ?? [],
      unjudged: unjudged.times,
      rules: Object.fromEntries([...this.#rules].map(([id, { rule }]) => [id, rule])),
      failing: failing.times,
      unheard: unheard.times,
      well: well.times,
      silenced: silenced.times,
    };
  }

  look(view: View): void {
    const { fleet, silences, cycles } = view.shared;
    const { watched, failing, unheard, well, silenced } = this.#runs;
    for (const runs of Object.values(this.#runs)) runs.look(view.now);
    watched.hold(THE_NODE);
    this.#children.followIsolation(view);
    const [members, parents] = [new Set<number>(), new Set<number>()];
    for (const { spec } of fleet.monitors) {
      if (spec.kind === 'group') for (const index of spec.members) members.add(index);
      if ('parents' in spec) for (const index of spec.parents) parents.add(index);
    }
    if (members.size + parents.size === 0) return;

    walk(fleet.monitors, cycles.breathe, (monitor, index) => {
      const { id, spec, standing, verdict, isCovered, isWell } = monitor;
      if (parents.has(index) && isWell) well.hold(id);
      if (!mayNeedTwoNodes(monitor) && !members.has(index)) return;
      if (!isWell && !this.#children.isHeard(monitor, view)) unheard.hold(id);
      if (members.has(index) && standing.settled === 'down' && verdict === 'missed' && !isCovered) failing.hold(id);
      if (!mayNeedTwoNodes(monitor) || !isCovered || monitor.isPaused) return;
      if (silences.covering(monitor)) silenced.hold(id);
      if (spec.kind === 'group' || this.#children.follow(monitor, view)) this.#noteUnjudged(monitor, view);
    });
  }

  #noteUnjudged(monitor: Monitor, { shared }: View): void {
    const [{ id }, known] = [monitor, this.#rules.get(monitor.id)];
    if (known?.basis !== shared.config) {
      const rule = ruleOf(monitor, shared);
      if (rule !== known?.rule) this.#runs.unjudged.retract(id, -Infinity);
      this.#rules.set(id, { rule, basis: shared.config });
    }
    this.#runs.unjudged.hold(id);
  }
}
