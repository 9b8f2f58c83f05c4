import type { Lookup } from '../../system/outgoing/addresses.js';
import { findAddresses } from './find-addresses.js';
import type { Getent } from './getent.js';
import type { KnownAddresses, Resolver } from './resolver.js';
import { SystemOrder, type BelievedAddresses } from './system-order.js';

interface Sources {
  readonly resolver: Resolver;
  readonly system: SystemOrder;
  readonly getent: Getent;
}

/**
 * Looks up the names of webhooks. They get their last good addresses as targets do, so that news of a dead resolver can
 * still be sent, and one name that hangs holds up no other.
 */
export class SocketLookup {
  /** Undefined until the first lookup has loaded them. */
  sources: Sources | undefined;
  readonly #known: KnownAddresses;
  readonly #believed: BelievedAddresses;
  #loading: Promise<Sources> | undefined;

  constructor(known: KnownAddresses = {}, believed: BelievedAddresses = {}) {
    this.#known = known;
    this.#believed = believed;
  }

  readonly lookup: Lookup = async (host, patience) => {
    // As for curl, which asks nobody for these.
    if (/(^|\.)localhost$/.test(host)) return { addresses: ['127.0.0.1', '::1'], inDoubt: [] };
    return findAddresses(host, patience, await (this.#loading ??= this.#load()));
  };

  async close(): Promise<void> {
    const sources = await this.#loading;
    sources?.resolver.close();
    sources?.getent.close();
  }

  async #load(): Promise<Sources> {
    const [{ Resolver }, { Getent }] = await Promise.all([import('./resolver.js'), import('./getent.js')]);
    const [resolver, getent] = [new Resolver(), new Getent()];
    resolver.restore(this.#known);
    return (this.sources = { resolver, getent, system: new SystemOrder(getent, this.#believed) });
  }
}
