import type { Webhook } from '../config/model.js';
import { likeness, Pairing, type Fit, type Successors } from './pairing.js';

const hasSameDestination: Fit = (old, fresh) => old.destination === fresh.destination;
/** Other headers at one URL may well be another tenant's. */
const isForSameTenant: Fit = (old, fresh) =>
  hasSameDestination(old, fresh) && JSON.stringify(old.headers) === JSON.stringify(fresh.headers);
/** They differ at most in `Mention`, `Secret`, `From` or `Method`. */
export const hasSameAccess: Fit = (old, fresh) => isForSameTenant(old, fresh) && old.url === fresh.url;
const isOfSameKind: Fit = (old, fresh) => old.format === fresh.format || old.url === fresh.url;

/** A webhook that has news of a monitor, or its open incident. */
export interface Holder {
  readonly webhook: Webhook;
  /** For each event that waits there, the webhooks that it was for. */
  readonly audiences: readonly (readonly string[])[];
  readonly hasOnlyEnds: boolean;
}

/** Whether some event was only for webhooks that are `leaving`, and at which events still wait. */
function hasReachedNobody(holders: readonly Holder[], leaving: readonly Webhook[]): boolean {
  const isStuck = (key: string): boolean =>
    leaving.some((it) => it.key === key) &&
    holders.some(({ webhook, audiences }) => webhook.key === key && audiences.length > 0);
  return holders.some(({ audiences }) => audiences.some((keys) => keys.length > 0 && keys.every(isStuck)));
}

/** One for one if as many have come as gone, and otherwise each to all. */
function moveTo(newReceivers: readonly Webhook[], replaced: readonly Webhook[], pairing: Pairing): void {
  const [come, gone] = [pairing.unclaimed(newReceivers), pairing.unpaired(replaced)];
  if (come.length === gone.length) {
    pairing.pairOff(gone, come, isOfSameKind, 'other receiver');
    pairing.pairOff(gone, come, () => true, 'other receiver');
  } else if (come.length > 0) for (const old of gone) pairing.name(old, come, 'other receiver');
}

/**
 * The webhooks that an edit took out, and those that it put in. The first row that fits names a webhook's successors.
 *
 * | on the monitor's route now                | as after                | they                                    |
 * | ----------------------------------------- | ----------------------- | --------------------------------------- |
 * | one with the same URL and headers         | a new `Mention`         | go on where the old one stopped         |
 * | another node's for the same receiver      | a cluster's hand-over   | the same                                |
 * | a new one with the same destination       | a new token or password | the same                                |
 * | any with the same destination and headers | two merged into one     | get what waited, and hear of an outage  |
 * | as many new receivers as have left        | renewed URLs            | the same, one for one                   |
 * | more or fewer                             | a move                  | the same, all of them: any may be meant |
 * | none, but one elsewhere in the file       | a new token             | end its incident                        |
 *
 * A new receiver is one that this edit put in. But if some event has reached nobody, the whole route counts as new.
 */
export class Replacements {
  /** Those that this edit took out, in the order of the file. */
  readonly #gone: readonly Webhook[];
  /** Also those that earlier edits did. */
  readonly #removed: ReadonlySet<string>;
  readonly #added: ReadonlyMap<string, Webhook>;
  readonly #configured: readonly Webhook[];
  readonly #areAlike: Fit;

  constructor(
    gone: readonly Webhook[],
    removed: Iterable<string>,
    added: readonly Webhook[],
    configured: readonly Webhook[],
    alike: readonly (readonly string[])[],
  ) {
    this.#areAlike = (old, fresh) => alike.some((keys) => keys.includes(old.key) && keys.includes(fresh.key));
    this.#gone = gone;
    this.#configured = configured;
    this.#removed = new Set(removed);
    this.#added = new Map(added.map((webhook) => [webhook.key, webhook]));
  }

  /** By the keys of the monitor's `holders`. It now has these `routes`. */
  successorsOf(holders: readonly Holder[], routes: readonly Webhook[]): Map<string, Successors> {
    const pairing = new Pairing();
    const offRoute = (list: readonly Holder[]): Webhook[] =>
      this.#formerRoute(list).filter(({ key }) => !routes.some((it) => it.key === key));
    const isRemoved = ({ key }: Webhook): boolean => this.#removed.has(key);
    // One that an earlier edit removed has passed on all but its own ends, which only the same receiver may get.
    const owing = holders.filter(({ webhook, hasOnlyEnds }) => !hasOnlyEnds || this.#isGone(webhook));
    const former = offRoute(holders);
    const removed = former.filter(isRemoved);
    const replaced = offRoute(owing).filter(isRemoved);
    const addedRoutes = routes.filter(({ key }) => this.#added.has(key));

    // The table's rows, in order.
    for (const old of former) {
      const same = routes.find((route) => hasSameAccess(old, route));
      if (same) pairing.name(old, [same], 'same receiver');
    }
    pairing.pairOff(former, routes, this.#areAlike, 'same receiver');
    pairing.pairOff(removed, addedRoutes, hasSameDestination, 'same receiver');
    pairing.pairOff(replaced, routes, isForSameTenant, 'other receiver');
    const isAllNew = hasReachedNobody(owing, pairing.unpaired(replaced));
    moveTo(isAllNew ? routes : addedRoutes.filter((fresh) => !this.#isEdited(fresh)), replaced, pairing);
    pairing.pairOff(removed, this.#configured, this.#areAlike, 'same receiver');
    if (pairing.unpaired(removed).length > 0)
      pairing.pairOff(removed, [...this.#added.values()], (old, fresh) => this.#isPlainly(old, fresh), 'same receiver');
    return pairing.successors;
  }

  #isEdited(fresh: Webhook): boolean {
    return this.#gone.some((old) => hasSameDestination(old, fresh));
  }

  #isGone({ key }: Webhook): boolean {
    return this.#gone.some((it) => it.key === key);
  }

  /** One that has delivered everything must still claim its own successor. */
  #formerRoute(holders: readonly Holder[]): Webhook[] {
    const keys = new Set(holders.flatMap(({ webhook, audiences }) => [webhook.key, ...audiences.flat()]));
    const others = holders.map(({ webhook }) => webhook).filter((webhook) => !this.#isGone(webhook));
    return [...this.#gone.filter(({ key }) => keys.has(key)), ...others];
  }

  /** Whether neither could as well belong with another webhook, as where several tenants share a URL. */
  #isPlainly(old: Webhook, fresh: Webhook): boolean {
    const isRival = (other: Webhook, partner: Webhook): boolean =>
      ![old.key, fresh.key].includes(other.key) &&
      hasSameDestination(other, partner) &&
      likeness(other, partner) >= likeness(old, fresh);
    const hasRival = this.#configured.some((it) => isRival(it, old)) || this.#gone.some((it) => isRival(it, fresh));
    return hasSameDestination(old, fresh) && !hasRival;
  }
}
