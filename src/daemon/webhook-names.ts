import { isIP } from 'node:net';
import { formatAddress, parseAddress } from '../common/address.js';
import { digest } from '../common/digest.js';
import { MINUTE } from '../common/duration.js';
import type { Config } from '../config/model.js';
import type { SocketLookup } from '../probe/names/socket-lookup.js';
import type { Store } from '../store/store.js';

const REFRESH_EVERY = 10 * MINUTE;
const DOCUMENT = 'webhook-addresses';

/** By the digest of each name, since a webhook's URL is a secret. */
type Saved = Record<string, string[]>;

function hostsOf({ webhooks, deadMansSwitch }: Config): string[] {
  const urls = [...webhooks, ...(deadMansSwitch ? [deadMansSwitch] : [])].map(({ url }) => url);
  const hosts = urls.map((url) => new URL(url).hostname);
  return [...new Set(hosts)].filter((host) => !isIP(host) && !host.startsWith('['));
}

/** Looks up the webhooks' names ahead of need, and stores their addresses: the next outage may be the resolver's. */
export class WebhookNames {
  readonly #names: SocketLookup;
  readonly #store: Pick<Store, 'putJson'>;
  #saved: Saved;
  #config: Config | undefined;
  #refreshAt = -Infinity;
  #isClosed = false;

  constructor(names: SocketLookup, store: Store) {
    this.#names = names;
    this.#store = store;
    this.#saved = (store.getJson(DOCUMENT) as Saved | undefined) ?? {};
  }

  /** Does nothing unless the configuration is new, or the time has come. */
  async refresh(config: Config, now: number): Promise<void> {
    if (config === this.#config && now < this.#refreshAt) return;
    this.#config = config;
    this.#refreshAt = now + REFRESH_EVERY;
    const hosts = hostsOf(config);
    const found = await Promise.all(hosts.map((host) => this.#lookUp(host, this.#saved[digest(host)] ?? [])));
    const after: Saved = Object.fromEntries(hosts.map((host, index) => [digest(host), found[index] ?? []]));
    if (this.#isClosed || JSON.stringify(after) === JSON.stringify(this.#saved)) return;
    this.#saved = after;
    this.#store.putJson(DOCUMENT, after);
  }

  close(): Promise<void> {
    this.#isClosed = true;
    return this.#names.close();
  }

  /** Gives the first address of each family. */
  async #lookUp(host: string, saved: readonly string[]): Promise<string[]> {
    const resolver = await this.#names.resolver;
    for (const address of saved) resolver.assume(host, parseAddress(address));
    const { addresses } = await this.#names.resolve(host);
    return [4, 6].flatMap((wanted) => addresses.find(({ family }) => family === wanted) ?? []).map(formatAddress);
  }
}
