import { walk } from '../common/lists.js';
import type { Monitor } from '../monitor/monitor.js';
import type { Pipeline } from '../pipeline/pipeline.js';

/**
 * Which parents vouch for this node's own way to their children. A parent that pings another node shows only that it is
 * alive. So where this node was hearing a parent and what lies behind it, only its own sightings of that parent count.
 * That ends once it hears something behind the parent without the parent, which then simply pings elsewhere.
 */
export class Ways {
  /** Positions in the node's own file. */
  readonly #vouchingHere = new Set<number>();
  /** For each position behind such a parent that has fallen silent here: that parent. */
  readonly #lostBehind = new Map<number, Monitor>();

  vouchesOnlyHere(position: number): boolean {
    return this.#vouchingHere.has(position);
  }

  /** The parent, or one further up, that keeps this node from telling whether the monitor is down. */
  hiddenBy(monitor: Monitor): Monitor | undefined {
    if (monitor.blockedBy && monitor.isCovered) return monitor.blockedBy;
    return monitor.isWell ? undefined : this.#lostBehind.get(monitor.index);
  }

  review(own: Pipeline): void {
    this.#vouchingHere.clear();
    this.#lostBehind.clear();
    const [{ monitors }, { at }, now] = [own.fleet, own.registry.sightings, own.timeline.now()];
    const silent = new Map<number, Monitor>();
    for (const [position, heardBehindAt] of latestSignsBehind(own)) {
      const parent = monitors[position];
      if (parent?.spec.kind !== 'peer') continue;
      const lapsesAt = (at[position] ?? -Infinity) + parent.spec.timeout;
      if (heardBehindAt >= lapsesAt) continue;
      this.#vouchingHere.add(position);
      if (now >= lapsesAt) silent.set(position, parent);
    }
    if (silent.size > 0) this.#followDown(own, silent);
  }

  #followDown({ config, cycles }: Pipeline, silent: Map<number, Monitor>): void {
    const lostAt = (position: number): Monitor[] =>
      [silent.get(position) ?? this.#lostBehind.get(position) ?? []].flat();
    walk(config.order, cycles.breathe, (position) => {
      const spec = config.monitors[position];
      const [parent] = spec?.parents.flatMap(lostAt) ?? [];
      const members = spec?.kind === 'group' ? spec.members.flatMap(lostAt) : [];
      if (parent) this.#lostBehind.set(position, parent);
      if (members[0] && spec?.kind === 'group' && members.length >= spec.downLimit) silent.set(position, members[0]);
    });
  }
}

/** For each parent, and each member of one: when this node last heard anything behind it. */
function latestSignsBehind({ config, registry, cycles }: Pipeline): Map<number, number> {
  const signs = new Map<number, number>();
  const note = (positions: readonly number[], time: number): void => {
    for (const position of positions) if (time > (signs.get(position) ?? -Infinity)) signs.set(position, time);
  };
  const { monitors, order } = config;
  // Children first.
  walk(order, cycles.breathe, (_, step) => {
    const position = order[order.length - 1 - step] ?? 0;
    const spec = monitors[position];
    if (spec?.kind === 'group') note([...spec.members, ...spec.parents], signs.get(position) ?? -Infinity);
    else if (spec && spec.parents.length > 0)
      note(spec.parents, Math.max(registry.sightings.at[position] ?? -Infinity, signs.get(position) ?? -Infinity));
  });
  return signs;
}
