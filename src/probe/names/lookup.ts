import { existsSync } from 'node:fs';
import type { Family } from '../../common/address.js';
import { addressesIn, found, NO_SUCH_NAME, type Answer } from './answer.js';
import { Dns } from './dns.js';
import { Getent } from './getent.js';
import type { NameSettings } from './system-files.js';

// Node's `dns.lookup` blocks one of a few shared threads, and cannot be cancelled: a dead server would hold up the
// webhooks' names, and the end of the process. So DNS is asked directly, and any other source through a child.

const AVAHI_SOCKET = '/run/avahi-daemon/socket';

function withSearchDomains(name: string, search: readonly string[]): string[] {
  if (name.endsWith('.')) return [name];
  const searched = search.map((domain) => `${name}.${domain}`);
  return name.includes('.') ? [name, ...searched] : [...searched, name];
}

function isMulticast(name: string): boolean {
  return /\.local\.?$/.test(name);
}

/** Asks each source that this machine has for a name. */
export class Lookups {
  readonly #getent = new Getent();
  readonly #dns = new Dns(this.#getent);
  /** For a name that was found with a search domain: its complete form. */
  readonly #completed = new Map<string, string>();

  /** A name has no address only if every source says so. */
  async ask(name: string, family: Family, settings: NameSettings): Promise<Answer> {
    const listed = settings.hosts.get(name.replace(/\.$/, ''));
    if (listed) return found(listed, family);
    const dns = (): Promise<Answer> => this.#search(name, family, settings);
    const others = (): Promise<Answer> => this.#askOtherSources(name, family, settings);
    const [first, second] = isMulticast(name) ? [others, dns] : [dns, others];
    const answer = await first();
    if (addressesIn(answer).length > 0 || (answer.kind === 'failed' && this.#getent.isBusy)) return answer;
    const other = await second();
    return addressesIn(other).length === 0 && answer.kind === 'failed' ? answer : other;
  }

  close(): void {
    this.#getent.close();
    this.#dns.close();
  }

  async #search(name: string, family: Family, settings: NameSettings): Promise<Answer> {
    const meant = this.#completed.get(name) ?? name;
    let failure: Answer | undefined;
    for (const candidate of withSearchDomains(name, settings.search)) {
      const answer = await this.#dns.ask(candidate, family, settings);
      if (answer.kind === 'found') {
        if (candidate === name) this.#completed.delete(name);
        else this.#completed.set(name, candidate);
        return answer;
      }
      if (answer.kind !== 'failed') continue;
      // Past the form that is meant, a wildcard in a search domain would stand in for it with another machine.
      if (answer.isSilence || candidate === meant) return answer;
      failure ??= answer;
    }
    return failure ?? NO_SUCH_NAME;
  }

  async #askOtherSources(name: string, family: Family, { otherSources, patience }: NameSettings): Promise<Answer> {
    if (otherSources.length === 0) return NO_SUCH_NAME;
    const answer = await this.#getent.ask(name, family, otherSources, patience);
    const needsAvahi = isMulticast(name) && otherSources.some((source) => source.startsWith('mdns'));
    const isAvahiGone = answer.kind === 'no-such-name' && needsAvahi && !existsSync(AVAHI_SOCKET);
    return isAvahiGone ? { kind: 'failed', why: 'needs avahi-daemon, which is not running' } : answer;
  }
}
