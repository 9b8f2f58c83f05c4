import type { LookupFunction } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatAddress } from '../../common/address.js';
import type { KnownAddresses, Resolution, Resolver } from './resolver.js';
import type { Query } from './troubles.js';

/** How long a lookup may hold up a request that has an address to go to. */
const PATIENCE = 250;

export function queryFor(host: string): Query {
  return { host, families: [4, 6], wantsAll: true };
}

async function lookUp(host: string, resolver: Resolver): Promise<Resolution> {
  const both = await resolver.resolve(queryFor(host));
  if (!both.failure?.isOwn) return both;
  // Unlike a probe, a request loses nothing by trying IPv6 while IPv4 is not known.
  const ipv6 = await resolver.resolve({ host, families: [6], wantsAll: true });
  return ipv6.failure ? both : ipv6;
}

/** The lookup's result, or what is known while it drags on: the last good addresses, or the IPv4 ones alone. */
async function addressesOf(host: string, resolver: Resolver): Promise<Resolution> {
  const lookup = lookUp(host, resolver);
  for (;;) {
    const resolution = await Promise.race([lookup, sleep(PATIENCE, undefined, { ref: false })]);
    if (resolution) return resolution;
    const addresses = [...resolver.lastGood(host, 4), ...resolver.lastGood(host, 6)];
    if (addresses.length > 0) return { addresses, took: PATIENCE };
  }
}

/**
 * Looks up the names of webhooks for Node's sockets. They get their last good addresses as targets do, so that news of
 * a dead resolver can still be sent, and one name that hangs holds up no other.
 */
export class SocketLookup {
  readonly #saved: KnownAddresses;
  #loading: Promise<Resolver> | undefined;
  #resolver: Resolver | undefined;

  constructor(saved: KnownAddresses = {}) {
    this.#saved = saved;
  }

  /** Undefined until the first lookup has loaded it. */
  get resolver(): Resolver | undefined {
    return this.#resolver;
  }

  async resolve(host: string): Promise<Resolution> {
    // As for curl, which asks no server for these.
    return addressesOf(host.endsWith('.localhost') ? 'localhost' : host, await (this.#loading ??= this.#load()));
  }

  readonly lookup: LookupFunction = (host, { all }, callback) => {
    this.resolve(host).then(
      ({ addresses, failure }) => {
        const found = addresses.map((address) => ({ address: formatAddress(address), family: address.family }));
        const [first] = found;
        if (!first) callback(Object.assign(new Error(), { code: failure?.isOwn ? 'EAI_AGAIN' : 'ENOTFOUND' }), []);
        else if (all) callback(null, found);
        else callback(null, first.address, first.family);
      },
      (error: Error) => callback(error, []),
    );
  };

  async close(): Promise<void> {
    (await this.#loading)?.close();
  }

  async #load(): Promise<Resolver> {
    this.#resolver = new (await import('./resolver.js')).Resolver();
    this.#resolver.restore(this.#saved);
    return this.#resolver;
  }
}
