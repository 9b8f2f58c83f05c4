import { append } from '../../common/lists.js';
import { signOf, type Identity } from '../../store/recognise.js';

/** What an edit has done to one monitor. */
export type Change = readonly [earlier: Identity, later: Identity];

/**
 * Two sites that each had a Router at one address may rename theirs to East and West. Unless further edits lead those to
 * one version, they are two monitors, and only the first among the `changes` is a version of the old one.
 */
export function withoutForks(changes: readonly Change[]): Change[] {
  const successors = new Map<string, Identity[]>();
  for (const [earlier, later] of changes) append(successors, signOf(earlier), later);
  const descendantsOf = (spec: Identity): Set<string> => {
    const signs = new Set([signOf(spec)]);
    for (const sign of signs) for (const later of successors.get(sign) ?? []) signs.add(signOf(later));
    return signs;
  };
  return changes.filter(([earlier, later]) => {
    const first = successors.get(signOf(earlier))?.find(({ name }) => name !== earlier.name);
    if (!first || later.name === earlier.name || later.name === first.name) return true;
    const ofFirst = descendantsOf(first);
    return [...descendantsOf(later)].some((sign) => ofFirst.has(sign));
  });
}
