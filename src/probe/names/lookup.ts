import { existsSync } from 'node:fs';
import { NO_AVAHI, NO_SUCH_NAME, type Answer } from './answer.js';
import { DnsClient } from './dns-client.js';
import { Dns } from './dns.js';
import { Getent } from './getent.js';
import { search, type Question } from './search.js';

// Node's `dns.lookup` blocks one of a few shared threads, and cannot be cancelled: a dead server would hold up every
// other name, and the end of the process. So DNS is asked directly, and any other source through a child.

const AVAHI_SOCKET = '/run/avahi-daemon/socket';

/** A name has no address only if both sources say so. */
function combine(first: Answer, second: Answer): Answer {
  return first.kind === 'failed' && second.kind !== 'found' ? first : second;
}

/** Asks DNS and the other sources of nsswitch.conf for a name. */
export class Lookups {
  readonly #getent = new Getent();
  readonly #client = new DnsClient();
  readonly #dns = new Dns(this.#client, this.#getent);

  ask(question: Question): Promise<Answer> {
    return /\.local\.?$/.test(question.name) ? this.#askMdnsFirst(question) : this.#askDnsFirst(question);
  }

  close(): void {
    this.#getent.close();
    this.#client.close();
  }

  async #askDnsFirst(question: Question): Promise<Answer> {
    const dns = await this.#searchDns(question, false);
    // With a dead resolver and many names, there would be a long queue of children.
    if (dns.kind === 'found' || (dns.kind === 'failed' && this.#getent.isBusy)) return dns;
    return combine(dns, await this.#askOtherSources(question));
  }

  async #askMdnsFirst(question: Question): Promise<Answer> {
    const others = await this.#askOtherSources(question);
    if (others.kind === 'found') return others;
    const hasMdns = question.settings.otherSources.some((source) => source.startsWith('mdns'));
    const mdns = hasMdns && !existsSync(AVAHI_SOCKET) ? NO_AVAHI : others;
    return combine(mdns, await this.#searchDns(question, hasMdns && mdns.kind === 'denied'));
  }

  #searchDns(question: Question, isDeniedByMdns: boolean): Promise<Answer> {
    return search(question, (form, family) => this.#dns.ask(form, family, question), isDeniedByMdns);
  }

  async #askOtherSources({ name, family, settings: { otherSources, patience } }: Question): Promise<Answer> {
    return otherSources.length === 0 ? NO_SUCH_NAME : this.#getent.ask(name, family, otherSources, patience);
  }
}
