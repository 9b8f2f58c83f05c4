import { append } from '../common/lists.js';
import type { Webhook } from '../config/model.js';

/** They differ at most in `Mention`, `Secret`, `From` or `Method`. Other headers at one URL may well be another tenant's. */
export function isSameReceiver(left: Webhook, right: Webhook): boolean {
  const isSameAccess = left.url === right.url && JSON.stringify(left.headers) === JSON.stringify(right.headers);
  return left.destination === right.destination && isSameAccess;
}

function likeness(left: Webhook, right: Webhook): number {
  const shared = Object.entries(left.headers).filter(([name, value]) => right.headers[name] === value);
  const [old, fresh] = [new URL(left.url), new URL(right.url)];
  return shared.length + (['username', 'host', 'pathname'] as const).filter((part) => old[part] === fresh[part]).length;
}

/**
 * For each webhook that an edit took out, the key of the one that it put in with the same `trait`. With the same
 * `destination` that is the same receiver, with a new token, say.
 */
export function pairOff(
  removed: readonly Webhook[],
  added: readonly Webhook[],
  trait: 'destination' | 'format',
): Map<string, string> {
  const candidates = new Map<string, Webhook[]>();
  for (const webhook of added) append(candidates, webhook[trait], webhook);
  const pairs = removed.flatMap((old) =>
    (candidates.get(old[trait]) ?? []).map((fresh) => ({ old, fresh, score: likeness(old, fresh) })),
  );
  const replacements = new Map<string, string>();
  const taken = new Set<Webhook>();
  // The most alike pair off first, and equals in the order of the file.
  for (const { old, fresh } of pairs.sort((left, right) => right.score - left.score)) {
    if (replacements.has(old.key) || taken.has(fresh)) continue;
    replacements.set(old.key, fresh.key);
    taken.add(fresh);
  }
  return replacements;
}
