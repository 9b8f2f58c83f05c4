import type { LookupFunction } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatAddress } from '../../common/address.js';
import type { Resolution, Resolver } from './resolver.js';

/** Some servers never answer a question about IPv6. */
const WAIT_FOR_IPV6 = 250;

function addressesOf(host: string, resolver: Resolver): Promise<Resolution> {
  const both = resolver.resolve({ host, families: [4, 6], wantsAll: true });
  const ipv4 = resolver.resolve({ host, families: [4], wantsAll: true });
  return Promise.race([both, ipv4.then((found) => (found.failure ? both : sleep(WAIT_FOR_IPV6, found)))]);
}

/**
 * Looks up the names of webhooks for Node's sockets. They get their last good addresses as targets do, so that news of
 * a dead resolver can still be sent, and one name that hangs holds up no other. The resolver is loaded on first use.
 */
export class SocketLookup {
  #resolver: Promise<Resolver> | undefined;

  readonly lookup: LookupFunction = (host, { all }, callback) => {
    this.#resolver ??= import('./resolver.js').then(({ Resolver }) => new Resolver());
    this.#resolver
      .then((resolver) => addressesOf(host, resolver))
      .then(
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
    (await this.#resolver)?.close();
  }
}
