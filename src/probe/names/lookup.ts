import { execFile } from 'node:child_process';
import { Resolver as DnsClient } from 'node:dns/promises';
import { isIP } from 'node:net';
import { parseAddress, type Address, type Family } from '../../common/address.js';
import { SECOND } from '../../common/duration.js';
import { codeOf } from '../../common/errors.js';
import type { NameSettings } from './system-files.js';

// Node's `dns.lookup` blocks one of a few shared threads, and cannot be cancelled: a dead server would hold up the
// webhooks' names, and the end of the process. So DNS is asked directly, and any other source through a child.

/** `found` with no addresses is the answer that there are none. `failed` is no answer at all. */
export type Answer =
  | { readonly kind: 'found'; readonly addresses: readonly Address[]; readonly life: number }
  | { readonly kind: 'failed'; readonly why: string };

/** For answers that come without a TTL. */
const USUAL_LIFE = 5 * SECOND;
const NOTHING: Answer = { kind: 'found', addresses: [], life: 0 };
const TIMED_OUT: Answer = { kind: 'failed', why: 'timed out' };
const NO_SUCH_NAME = ['ENOTFOUND', 'ENODATA', 'EBADNAME'];
const NOT_FOUND_BY_GETENT = 2;
const MOST_CHILDREN = 16;
/** Whatever it is told, the DNS client gives up a try after this long, and then ignores its answer. */
const LONGEST_TRY = 5 * SECOND;
const CAUSES: Readonly<Record<string, string>> = {
  ESERVFAIL: 'failed at the server',
  EREFUSED: 'was refused by the server',
  ECONNREFUSED: 'reached no server',
};

function found(texts: readonly string[], family: Family, life: number): Answer {
  const ofFamily = texts.filter((text) => isIP(text) === family);
  return { kind: 'found', addresses: [...new Set(ofFamily)].map(parseAddress), life };
}

function hasAddresses(answer: Answer): boolean {
  return answer.kind === 'found' && answer.addresses.length > 0;
}

/** The first to have addresses. A name is said to have none only if every source says so. */
async function firstOf(sources: readonly (() => Promise<Answer>)[]): Promise<Answer> {
  let result = NOTHING;
  for (const ask of sources) {
    const answer = await ask();
    if (hasAddresses(answer)) return answer;
    if (result.kind !== 'failed') result = answer;
  }
  return result;
}

function withSearchDomains(name: string, search: readonly string[]): string[] {
  if (name.endsWith('.')) return [name];
  const searched = search.map((domain) => `${name}.${domain}`);
  return name.includes('.') ? [name, ...searched] : [...searched, name];
}

/** Asks each source that this machine has for a name. Nothing here blocks a thread. */
export class Lookups {
  readonly #cancels = new Set<() => void>();
  readonly #waitingForChild: (() => void)[] = [];
  #children = 0;
  #isClosed = false;

  async ask(name: string, family: Family, settings: NameSettings): Promise<Answer> {
    const listed = settings.hosts.get(name.replace(/\.$/, ''));
    if (listed) return found(listed, family, USUAL_LIFE);
    const dns = (): Promise<Answer> => this.#askDnsPatiently(name, family, settings);
    const others = (): Promise<Answer> => this.#askSystem(name, family, settings.otherSources, settings.patience);
    return firstOf(/\.local\.?$/.test(name) ? [others, dns] : [dns, others]);
  }

  close(): void {
    this.#isClosed = true;
    for (const cancel of this.#cancels) cancel();
  }

  async #askDnsPatiently(name: string, family: Family, settings: NameSettings): Promise<Answer> {
    const { timeout, patience } = settings;
    if (timeout <= LONGEST_TRY) return this.#search(name, family, settings);
    const quick = await this.#search(name, family, { ...settings, timeout: LONGEST_TRY, patience: LONGEST_TRY });
    if (quick !== TIMED_OUT) return quick;
    // getent waits as long as resolv.conf says, but does not tell a missing name from a failure.
    const slow = await this.#askSystem(name, family, ['dns'], patience);
    return hasAddresses(slow) ? slow : TIMED_OUT;
  }

  #search(name: string, family: Family, settings: NameSettings): Promise<Answer> {
    // A server that has not answered for one domain will not for the next.
    let hasTimedOut = false;
    const ask = async (candidate: string): Promise<Answer> => {
      const answer = hasTimedOut || this.#isClosed ? TIMED_OUT : await this.#askDns(candidate, family, settings);
      hasTimedOut = answer === TIMED_OUT;
      return answer;
    };
    return firstOf(withSearchDomains(name, settings.search).map((candidate) => () => ask(candidate)));
  }

  async #askDns(name: string, family: Family, { timeout, patience }: NameSettings): Promise<Answer> {
    // A new client reads the servers in resolv.conf again.
    const client = new DnsClient({ timeout, tries: Math.ceil(patience / timeout) });
    const cancel = (): void => client.cancel();
    const timer = setTimeout(cancel, patience);
    this.#cancels.add(cancel);
    try {
      const records = await client[family === 4 ? 'resolve4' : 'resolve6'](name, { ttl: true });
      // Sorted, so that a server that rotates its answers does not move the probe from one address to another.
      const addresses = records.map(({ address }) => address).sort();
      return found(addresses, family, Math.min(...records.map(({ ttl }) => ttl * SECOND)));
    } catch (error) {
      const code = codeOf(error) ?? '';
      if (NO_SUCH_NAME.includes(code)) return NOTHING;
      if (code === 'ETIMEOUT' || code === 'ECANCELLED') return TIMED_OUT;
      return { kind: 'failed', why: CAUSES[code] ?? `failed with ${code}` };
    } finally {
      clearTimeout(timer);
      this.#cancels.delete(cancel);
    }
  }

  async #askSystem(name: string, family: Family, sources: readonly string[], patience: number): Promise<Answer> {
    if (sources.length === 0) return NOTHING;
    if (this.#children++ >= MOST_CHILDREN) await new Promise<void>((resolve) => this.#waitingForChild.push(resolve));
    try {
      return this.#isClosed ? TIMED_OUT : await this.#runGetent(name, family, sources, patience);
    } catch (error) {
      return { kind: 'failed', why: `failed with ${codeOf(error)}` };
    } finally {
      this.#children--;
      this.#waitingForChild.shift()?.();
    }
  }

  #runGetent(name: string, family: Family, sources: readonly string[], patience: number): Promise<Answer> {
    const words = [`--service=hosts:${sources.join(' ')}`, '--', 'ahosts', name];
    const { RES_OPTIONS, LOCALDOMAIN } = process.env;
    const env = { PATH: '/usr/bin:/bin', RES_OPTIONS, LOCALDOMAIN };
    return new Promise((resolve) => {
      const cancel = (): void => void child.kill('SIGKILL');
      const child = execFile('getent', words, { env, timeout: patience, killSignal: 'SIGKILL' }, (error, output) => {
        this.#cancels.delete(cancel);
        if (!error) resolve(found(output.match(/^\S+/gm) ?? [], family, USUAL_LIFE));
        else if (error.code === NOT_FOUND_BY_GETENT || error.code === 'ENOENT') resolve(NOTHING);
        else resolve(error.killed ? TIMED_OUT : { kind: 'failed', why: `failed in getent with ${error.code}` });
      });
      this.#cancels.add(cancel);
    });
  }
}
