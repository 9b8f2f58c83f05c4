import { lookup, Resolver as DnsClient } from 'node:dns/promises';
import { readFile } from 'node:fs/promises';
import { isIP } from 'node:net';
import { domainToASCII } from 'node:url';
import { parseAddress, type Address, type Family } from '../common/address.js';
import { MINUTE, SECOND } from '../common/duration.js';
import { codeOf } from '../common/errors.js';
import { defaultGateway } from '../system/routes.js';
import { miss, type Miss } from './attempt.js';

export interface Resolution {
  readonly addresses: readonly Address[];
  /** Why there are none. */
  readonly failure?: Miss;
  /** Milliseconds that the lookup took. */
  readonly took: number;
}

interface Answer {
  readonly addresses: readonly Address[];
  readonly life: number;
}

const SHORTEST_LIFE = SECOND;
const LONGEST_LIFE = 5 * MINUTE;
/** For answers that come without a TTL. */
const USUAL_LIFE = 5 * SECOND;
const NO_SUCH_NAME = ['ENOTFOUND', 'ENODATA'];

/** Turns names into addresses, and again when their TTL has passed. */
export class Resolver {
  readonly #cache = new Map<string, Promise<Resolution>>();
  readonly #expiries = new Set<NodeJS.Timeout>();
  readonly #busyClients = new Set<DnsClient>();
  #hosts: { readonly lines: Promise<string[][]>; readonly until: number } | undefined;

  /** The addresses of the first of `families` that has any, or with `wantsAll` of every one. */
  async resolve(host: string, families: readonly Family[], wantsAll: boolean): Promise<Resolution> {
    const found: Resolution[] = [];
    for (const family of families) {
      const resolution = await this.#cached(host, family);
      found.push(resolution);
      if (resolution.failure || (resolution.addresses.length > 0 && !wantsAll)) break;
    }
    const addresses = found.flatMap((resolution) => resolution.addresses);
    const took = found.reduce((sum, resolution) => sum + resolution.took, 0);
    if (addresses.length > 0) return { addresses: wantsAll ? addresses : addresses.slice(0, 1), took };
    const kind = families.length === 1 ? `IPv${families[0]} ` : '';
    const none =
      host === '%gw'
        ? miss('no-route', `there is no default ${kind}gateway`)
        : miss('dns', `DNS has no ${kind}address for the name`);
    return { addresses, failure: found.at(-1)?.failure ?? none, took };
  }

  close(): void {
    for (const timer of this.#expiries) clearTimeout(timer);
    for (const client of this.#busyClients) client.cancel();
  }

  #cached(host: string, family: Family): Promise<Resolution> {
    const key = `${family} ${host}`;
    const resolution =
      this.#cache.get(key) ??
      this.#lookUp(host, family, (life) => {
        const timer = setTimeout(() => this.#cache.delete(key) && this.#expiries.delete(timer), life).unref();
        this.#expiries.add(timer);
      });
    this.#cache.set(key, resolution);
    return resolution;
  }

  async #lookUp(host: string, family: Family, keepFor: (life: number) => void): Promise<Resolution> {
    const began = performance.now();
    try {
      const { addresses, life } = await this.#ask(host, family);
      keepFor(Math.min(LONGEST_LIFE, Math.max(SHORTEST_LIFE, addresses.length > 0 ? life : 0)));
      return { addresses, took: performance.now() - began };
    } catch (error) {
      keepFor(SHORTEST_LIFE);
      const cause = codeOf(error) === 'ETIMEOUT' ? 'timed out' : `failed with ${codeOf(error)}`;
      return { addresses: [], failure: miss('dns', `the DNS lookup ${cause}`), took: performance.now() - began };
    }
  }

  /**
   * The system's resolver blocks one of a few shared threads, so a dead server would hold up every other name, webhooks'
   * included. It is asked only for what DNS proper answered quickly but did not know: search domains, mDNS and the like.
   */
  async #ask(host: string, family: Family): Promise<Answer> {
    if (host === '%gw') return { addresses: [defaultGateway(family) ?? []].flat(), life: 0 };
    const name = domainToASCII(host) || host;
    const listed = (await this.#hostsFile())
      .filter((words) => words.includes(name, 1))
      .map(([address = '']) => address);
    if (listed.length > 0)
      return { addresses: listed.filter((address) => isIP(address) === family).map(parseAddress), life: USUAL_LIFE };
    const answer = name.includes('.') && !name.endsWith('.local') ? await this.#askDns(name, family) : undefined;
    if (answer) return answer;
    const found = await lookup(name, { family, all: true }).catch((error: unknown) => {
      if (NO_SUCH_NAME.includes(codeOf(error) ?? '')) return [];
      throw error;
    });
    return { addresses: found.map(({ address }) => parseAddress(address)), life: USUAL_LIFE };
  }

  async #askDns(name: string, family: Family): Promise<Answer | undefined> {
    // A new client reads resolv.conf again, which changes with the network.
    const client = new DnsClient({ timeout: 2 * SECOND, tries: 2 });
    this.#busyClients.add(client);
    try {
      const records = await client[family === 4 ? 'resolve4' : 'resolve6'](name, { ttl: true });
      // Sorted, so that a server that rotates its answers does not move the probe from one address to another.
      const addresses = records
        .map(({ address }) => address)
        .sort()
        .map(parseAddress);
      return { addresses, life: Math.min(...records.map(({ ttl }) => ttl * SECOND)) };
    } catch (error) {
      if (codeOf(error) === 'ETIMEOUT' || codeOf(error) === 'ECANCELLED') throw error;
      return undefined;
    } finally {
      this.#busyClients.delete(client);
    }
  }

  #hostsFile(): Promise<string[][]> {
    if (this.#hosts && performance.now() < this.#hosts.until) return this.#hosts.lines;
    const split = (text: string): string[][] =>
      text
        .toLowerCase()
        .split('\n')
        .map((line) => line.replace(/#.*/, '').trim().split(/\s+/));
    this.#hosts = {
      lines: readFile('/etc/hosts', 'utf8').then(split, () => []),
      until: performance.now() + USUAL_LIFE,
    };
    return this.#hosts.lines;
  }
}
