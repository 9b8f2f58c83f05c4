import { isIP } from 'node:net';
import { isPrivate } from '../../common/address.js';
import { SECOND } from '../../common/duration.js';
import type { HostAddresses } from '../../system/outgoing/addresses.js';
import type { Getent } from './getent.js';

/** Short, so that a retry gets the next turn of a name server that rotates its answers. */
const FRESH_FOR = SECOND / 2;

interface Believed {
  /** The C library's latest answer that was believed. */
  readonly addresses: readonly string[];
  /** What lastseen's own resolver had at that time. The answer is out of date once that has changed. */
  readonly own: readonly string[];
}

/** By name. */
export type BelievedAddresses = Record<string, Believed>;

interface Asking {
  readonly since: number;
  readonly done: Promise<void>;
  isDone: boolean;
}

/** `own` has IPv4 first. Only its first family counts, since a public server may add IPv6 addresses to a private name. */
function agree(own: readonly string[], system: readonly string[]): boolean {
  return own.some((address) => isIP(address) === isIP(own[0] ?? '') && system.includes(address));
}

/** That is what a public server says of a private name, and one that fails only now and then can pass for sound. */
function leavesPrivateNetwork(own: readonly string[], system: readonly string[]): boolean {
  return own.some(isPrivate) && !system.some(isPrivate);
}

/**
 * Gets a name's addresses as curl does, from the C library, in its order. But that cannot tell when a stand-in has
 * answered for a name server that is out, so it is believed only if lastseen's own resolver has one of the same addresses,
 * or finds the name servers sound.
 */
export class SystemOrder {
  /** How often a name has had other addresses believed, and so needs saving. */
  changes = 0;
  readonly #getent: Pick<Getent, 'list'>;
  readonly #believed: Map<string, Believed>;
  readonly #latest = new Map<string, readonly string[]>();
  readonly #asking = new Map<string, Asking>();

  constructor(getent: Pick<Getent, 'list'>, saved: BelievedAddresses) {
    this.#getent = getent;
    this.#believed = new Map(Object.entries(saved));
  }

  get believed(): BelievedAddresses {
    return Object.fromEntries(this.#believed);
  }

  /** Returns the question that is under way, or is less than `freshFor` old. */
  ask(host: string, now: number, freshFor = FRESH_FOR): Readonly<Asking> {
    const last = this.#asking.get(host);
    if (last && (!last.isDone || now < last.since + freshFor)) return last;
    const done = this.#getent.list(host).then((addresses) => {
      this.#latest.set(host, addresses);
      asking.isDone = true;
    });
    const asking: Asking = { since: now, done, isDone: false };
    this.#asking.set(host, asking);
    return asking;
  }

  agreesWith(host: string, own: readonly string[]): boolean {
    return agree(own, this.#latest.get(host) ?? []);
  }

  /** `isVouchedFor` if the system has given its answer just after the name servers were found sound. */
  choose(host: string, own: readonly string[], isVouchedFor: boolean): HostAddresses {
    const [latest = [], before] = [this.#latest.get(host), this.#believed.get(host)];
    const isCredible = isVouchedFor && latest.length > 0 && !leavesPrivateNetwork(own, latest);
    if (agree(own, latest) || isCredible) {
      if (String(latest.toSorted()) !== String(before?.addresses.toSorted())) this.changes++;
      this.#believed.set(host, { addresses: latest, own });
      return { addresses: latest, inDoubt: [] };
    }
    const addresses = before && agree(own, before.own) ? before.addresses : own;
    return { addresses, inDoubt: latest.filter((address) => !addresses.includes(address)) };
  }

  keepOnly(hosts: readonly string[]): void {
    for (const map of [this.#believed, this.#latest, this.#asking])
      for (const host of map.keys()) if (!hosts.includes(host)) map.delete(host);
  }
}
