import type { Monitor } from '../../monitor/monitor.js';
import { selects } from '../../monitor/silences.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import type { Kinship } from './aliases.js';

/** Where a monitor with two names has just become two, a silence that names the one covers the other too. */
export function shareSilencesOfSplit(
  { families }: Kinship,
  before: readonly Monitor[],
  { fleet, silences }: Pipeline,
): void {
  if (families.length === 0 || silences.inForce.length === 0) return;
  const known = new Set(before);
  const byName = new Map(fleet.monitors.map((monitor) => [monitor.spec.name, monitor]));
  for (const family of families) {
    const monitors = family.flatMap(({ name }) => byName.get(name) ?? []);
    const original = monitors.find((monitor) => known.has(monitor));
    const added = monitors.filter((monitor) => !known.has(monitor));
    // Tags and windows go by each monitor's own file.
    const naming = silences.all.filter(
      (it) => original && silences.inForce.some(({ id }) => id === it.id) && selects(it, original),
    );
    for (const { id, reason, until } of naming.filter(({ tags }) => tags.length === 0))
      silences.merge(added.map((it) => ({ id: `${id}-${it.id}`, names: [it.spec.name], tags: [], reason, until })));
  }
}
