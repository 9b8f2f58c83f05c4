import type { Webhook } from '../config/model.js';

/** They differ at most in `Mention`, `Secret`, `From` or `Method`. Other headers at one URL may well be another tenant's. */
function isSameReceiver(left: Webhook, right: Webhook): boolean {
  const isSameAccess = left.url === right.url && JSON.stringify(left.headers) === JSON.stringify(right.headers);
  return left.destination === right.destination && isSameAccess;
}

function likeness(left: Webhook, right: Webhook): number {
  const shared = Object.entries(left.headers).filter(([name, value]) => right.headers[name] === value);
  const [old, fresh] = [new URL(left.url), new URL(right.url)];
  return shared.length + (['username', 'host', 'pathname'] as const).filter((part) => old[part] === fresh[part]).length;
}

/** One to one, by the keys of `removed`. The most alike pair off first, and equals in the order of the file. */
function pairOff(
  removed: readonly Webhook[],
  added: readonly Webhook[],
  fits: (old: Webhook, fresh: Webhook) => boolean,
): Map<string, Webhook> {
  const pairs = removed.flatMap((old) =>
    added.flatMap((fresh) => (fits(old, fresh) ? { old, fresh, score: likeness(old, fresh) } : [])),
  );
  const [partners, taken] = [new Map<string, Webhook>(), new Set<Webhook>()];
  for (const { old, fresh } of pairs.sort((left, right) => right.score - left.score)) {
    if (partners.has(old.key) || taken.has(fresh)) continue;
    partners.set(old.key, fresh);
    taken.add(fresh);
  }
  return partners;
}

const hasSameDestination = (old: Webhook, fresh: Webhook): boolean => old.destination === fresh.destination;
const isOfSameKind = (old: Webhook, fresh: Webhook): boolean => old.format === fresh.format || old.url === fresh.url;

/** Who takes a webhook's place for one monitor. */
export interface Successor {
  readonly key: string;
  /** It has a new token, say. Otherwise it has a new URL or `Format`, and may or may not reach the same people. */
  readonly isSameReceiver: boolean;
}

/** The webhooks that an edit took out, and those that it put in. */
export class Replacements {
  readonly #removed: ReadonlySet<string>;
  readonly #added: ReadonlyMap<string, Webhook>;

  constructor(removed: Iterable<string>, added: readonly Webhook[]) {
    this.#removed = new Set(removed);
    this.#added = new Map(added.map((webhook) => [webhook.key, webhook]));
  }

  /** By the keys of those that have news of a monitor, which now has these `routes`. */
  successorsOf(holders: readonly Webhook[], routes: readonly Webhook[]): Map<string, Successor> {
    const successors = new Map<string, Successor>();
    const left = holders.filter(({ key }) => !routes.some((route) => route.key === key));
    for (const old of left) {
      const same = routes.find((route) => isSameReceiver(route, old));
      if (same) successors.set(old.key, { key: same.key, isSameReceiver: true });
    }
    const pair = (candidates: readonly Webhook[], fits: typeof isOfSameKind): void => {
      const taken = [...successors.values()].map(({ key }) => key);
      const removed = left.filter((old) => this.#removed.has(old.key) && !successors.has(old.key));
      const free = candidates.filter(({ key }) => !taken.includes(key));
      for (const [key, fresh] of pairOff(removed, free, fits))
        successors.set(key, { key: fresh.key, isSameReceiver: fits !== isOfSameKind });
    };
    const addedRoutes = routes.filter(({ key }) => this.#added.has(key));
    pair(addedRoutes, hasSameDestination);
    pair(addedRoutes, isOfSameKind);
    // Even the end of an incident needs a token that works, so a monitor that has left may use one that is not on its route.
    if (left.length > successors.size) pair([...this.#added.values()], (old, fresh) => this.#isPlainly(old, fresh));
    return successors;
  }

  /** Whether nothing else that was put in could as well be its replacement. */
  #isPlainly(old: Webhook, fresh: Webhook): boolean {
    const isRival = (other: Webhook): boolean =>
      other !== fresh && hasSameDestination(old, other) && likeness(old, other) >= likeness(old, fresh);
    return hasSameDestination(old, fresh) && ![...this.#added.values()].some(isRival);
  }
}
