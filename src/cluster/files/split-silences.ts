import type { Monitor } from '../../monitor/monitor.js';
import { selects } from '../../monitor/silences.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import type { Kinship } from './aliases.js';
import type { Rollout } from './rollout.js';

function membersOf({ spec }: Monitor): string {
  return spec.kind === 'group' ? String(spec.members.toSorted()) : '';
}

/** Each is a group that has come back under its name from before a rename, and those with its members. */
function splitGroups(monitors: readonly Monitor[], known: ReadonlySet<Monitor>, rollout: Rollout): Monitor[][] {
  const groups = monitors.filter(({ spec }) => spec.kind === 'group' && !rollout.isAdded(spec));
  const returned = new Set(groups.filter((group) => !known.has(group)).map(membersOf));
  return [...returned].map((members) => groups.filter((group) => membersOf(group) === members));
}

/** Where a monitor with two names has just become two, a silence that names the one covers the other too. */
export function shareSilencesOfSplit(
  { kinship, rollout }: { readonly kinship: Kinship; readonly rollout: Rollout },
  before: readonly Monitor[],
  { fleet, silences }: Pipeline,
): void {
  if (silences.inForce.length === 0) return;
  const known = new Set(before);
  const byName = new Map(fleet.monitors.map((monitor) => [monitor.spec.name, monitor]));
  const families = kinship.families.map((family) => family.flatMap(({ name }) => byName.get(name) ?? []));
  for (const monitors of [...families, ...splitGroups(fleet.monitors, known, rollout)]) {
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
