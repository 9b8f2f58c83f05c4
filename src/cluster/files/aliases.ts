import { append } from '../../common/lists.js';
import { signOf, type Identity } from '../../store/recognise.js';
import type { File } from './file.js';
import type { Change } from './forks.js';

// A rename can leave a machine with two names, for good: `cam` at east, and `Camera` at west. If each node hears something
// at that address, they may be two sites' machines, and become two monitors. But a name at whose nodes nothing has ever
// been heard there is only an *alias*. As a monitor of its own it would be Down, and would hide its children.

export const ALIASES = 'aliases';

export interface Holder {
  readonly file: File;
  /** Undefined while nothing is known of what it has heard. */
  hasEverHeard(spec: Identity): boolean | undefined;
}

const indexes = new WeakMap<File, Map<string, number>>();

/** Of the file's monitor with that kind, address and, if it is given, name. */
export function positionIn(file: File, { kind, address, name }: Omit<Identity, 'name'> & { name?: string }): number {
  let index = indexes.get(file);
  if (!index) {
    indexes.set(file, (index = new Map<string, number>()));
    for (const [position, spec] of file.monitors.entries())
      index.set(`${spec.kind} ${spec.address}`, position).set(`${spec.kind} ${spec.address}\n${spec.name}`, position);
  }
  return index.get(`${kind} ${address}${name === undefined ? '' : `\n${name}`}`) ?? -1;
}

/** The names that these changes lead from and to, in groups that hang together. */
function familiesIn(changes: readonly Change[]): Identity[][] {
  const neighbours = new Map<string, Identity[]>();
  for (const [left, right] of changes) {
    append(neighbours, signOf(left), right);
    append(neighbours, signOf(right), left);
  }
  const seen = new Set<string>();
  return changes.flatMap(([first]) => {
    if (seen.has(signOf(first))) return [];
    const family = new Map([[signOf(first), first]]);
    for (const sign of family.keys()) {
      seen.add(sign);
      for (const other of neighbours.get(sign) ?? []) family.set(signOf(other), other);
    }
    return [[...family.values()].sort((left, right) => (left.name < right.name ? -1 : 1))];
  });
}

/** Each is an alias and the name that it stands for. `known` are those so far, which outlast the `renames` that made them. */
export function findAliases(
  known: readonly Change[],
  renames: readonly Change[],
  holders: readonly Holder[],
): Change[] {
  const wasAlias = new Set(known.map(([alias]) => signOf(alias)));
  const holdersOf = (spec: Identity): Holder[] => holders.filter(({ file }) => positionIn(file, spec) >= 0);
  const isUnheard = (spec: Identity): boolean =>
    holdersOf(spec).every((holder) => !(holder.hasEverHeard(spec) ?? !wasAlias.has(signOf(spec))));
  const plain = ({ kind, name, address }: Identity): Identity => ({ kind, name, address });

  return familiesIn([...known, ...renames]).flatMap((family) => {
    const names = family.filter((spec) => holdersOf(spec).length > 0);
    const isOneInEachFile = names.flatMap(holdersOf).length === new Set(names.flatMap(holdersOf)).size;
    const main = names.find((spec) => !isUnheard(spec)) ?? names[0];
    if (!main || !isOneInEachFile) return [];
    return names.filter((spec) => spec !== main && isUnheard(spec)).map((spec): Change => [plain(spec), plain(main)]);
  });
}
