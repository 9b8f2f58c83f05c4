import { isIP } from 'node:net';
import { MINUTE } from '../common/duration.js';
import { listOf } from '../common/lists.js';
import type { Problem } from '../common/problem.js';
import type { Config } from '../config/model.js';
import { queryFor } from '../probe/names/find-addresses.js';
import type { KnownAddresses } from '../probe/names/resolver.js';
import { SocketLookup } from '../probe/names/socket-lookup.js';
import type { BelievedAddresses } from '../probe/names/system-order.js';
import type { Store } from '../store/store.js';
import { proxiesIn } from '../system/outgoing/proxies.js';
import { endpointOf } from '../system/outgoing/endpoint.js';

const REFRESH_EVERY = 10 * MINUTE;
/** They are sealed, since a webhook's URL is a secret. */
const DOCUMENTS = { known: 'webhook-addresses', believed: 'webhook-order' };

function hostsOf({ webhooks, deadMansSwitch }: Config): string[] {
  const servers = [...webhooks, ...listOf(deadMansSwitch)].map(({ url }) => endpointOf(new URL(url)));
  const hosts = [...servers, ...proxiesIn(process.env)].flatMap((it) => ('host' in it ? it.host : []));
  return [...new Set(hosts)].filter((host) => !isIP(host));
}

/** Looks up the names that requests need ahead of time, and stores their addresses: the next outage may be the resolver's. */
export class WebhookNames {
  readonly sockets: SocketLookup;
  readonly #store: Pick<Store, 'putSealed'>;
  #refreshed: { readonly config: Config; readonly at: number } | undefined;
  #saved = { changes: 0, at: -Infinity };

  constructor(store: Pick<Store, 'getSealed' | 'putSealed'>) {
    this.#store = store;
    this.sockets = new SocketLookup(
      store.getSealed(DOCUMENTS.known) as KnownAddresses | undefined,
      store.getSealed(DOCUMENTS.believed) as BelievedAddresses | undefined,
    );
  }

  /** A name without a last good address shows as a failing delivery instead, or is one that only a proxy can find. */
  get problem(): Problem | undefined {
    const resolver = this.sockets.sources?.resolver;
    const trouble = resolver?.troubles.find(({ query }) => resolver.lastGood(query.host, 4).length > 0);
    return (
      trouble && {
        kind: 'names',
        cause: `The lookup of a webhook's name ${trouble.why}, so its last good address is used.`,
        remedy: 'Check the name servers in /etc/resolv.conf.',
        isMinor: true,
      }
    );
  }

  pulsed(config: Config, now: number): void {
    if (now >= this.#saved.at + MINUTE) this.#save(now);
    const resolver = this.sockets.sources?.resolver;
    // A later server's address may be the outside one, so the first one's return must not wait for an alert.
    if (resolver?.silentServers.length) resolver.retry();
    const last = this.#refreshed;
    if (last?.config === config && now < last.at + (this.problem ? MINUTE : REFRESH_EVERY)) return;
    this.#refreshed = { config, at: now };
    const hosts = hostsOf(config);
    resolver?.keepOnly(hosts.map(queryFor));
    this.sockets.sources?.system.keepOnly(hosts);
    // A failure shows as a problem, or in a delivery.
    for (const host of hosts) this.sockets.lookup(host, MINUTE).catch(() => undefined);
  }

  close(): Promise<void> {
    this.#save(Infinity);
    return this.sockets.close();
  }

  #save(now: number): void {
    if (!this.sockets.sources) return;
    const { resolver, system } = this.sockets.sources;
    const changes = resolver.changes + system.changes;
    if (changes === this.#saved.changes) return;
    this.#saved = { changes, at: now };
    this.#store.putSealed(DOCUMENTS.known, resolver.known);
    this.#store.putSealed(DOCUMENTS.believed, system.believed);
  }
}
