import type { Family } from '../../common/address.js';
import { SECOND } from '../../common/duration.js';
import { hasAnyOf, latestAddresses, TIMED_OUT, UNREACHED, type Answer, type Failed, type Known } from './answer.js';
import type { DnsClient } from './dns-client.js';
import type { Getent } from './getent.js';
import type { Question } from './search.js';

/**
 * Whether to believe a server that is asked only because an earlier one failed. The earlier may be the one that knows a
 * private name, which a public server denies or gives another address.
 */
function mayStandIn(answer: Answer, server: string | undefined, known: Known | undefined): boolean {
  if (server !== undefined && server === known?.server) return true;
  if (answer.kind !== 'found') return false;
  // A name that has never had an address in this family gets none from a later server either.
  return !known || hasAnyOf(answer, latestAddresses(known));
}

/** Asks the servers of resolv.conf in turn, as the C library does. */
export class Dns {
  /** The servers whose latest question got no reply. */
  readonly silent = new Set<string>();
  readonly #client: Pick<DnsClient, 'ask'>;
  readonly #getent: Pick<Getent, 'ask' | 'isBusy'>;

  constructor(client: Pick<DnsClient, 'ask'>, getent: Pick<Getent, 'ask' | 'isBusy'>) {
    this.#client = client;
    this.#getent = getent;
  }

  /** `form` is complete: no search domain is added. */
  async ask(form: string, family: Family, { settings, known }: Pick<Question, 'settings' | 'known'>): Promise<Answer> {
    const failures: Failed[] = [];
    let hasReply = false;
    for (const server of settings.servers) {
      const answer = await this.#askServer(server, form, family, settings.timeout);
      hasReply ||= answer !== TIMED_OUT;
      if (answer.kind === 'failed') failures.push(answer);
      else if (failures.length === 0 || mayStandIn(answer, server, known)) return answer;
      else break;
    }
    if (failures.includes(TIMED_OUT) && !this.#getent.isBusy) {
      // The C library makes the further attempts, and waits for as long as resolv.conf says.
      const slow = await this.#getent.ask(form.replace(/\.?$/, '.'), family, ['dns'], settings.patience + SECOND);
      const mayBeFromStandIn = failures.length < settings.servers.length;
      if (slow.kind === 'found' && (!mayBeFromStandIn || mayStandIn(slow, undefined, known))) return slow;
    }
    const [first = TIMED_OUT] = failures;
    // Only the silence of every server ends a search through the domains.
    return first.manner === 'silence' && hasReply ? { ...first, manner: 'error' } : first;
  }

  async #askServer(server: string, form: string, family: Family, timeout: number): Promise<Answer> {
    const answer = await this.#client.ask(server, form, family, timeout);
    if (answer === TIMED_OUT || answer === UNREACHED) this.silent.add(server);
    else this.silent.delete(server);
    return answer.kind === 'found' ? { ...answer, server } : answer;
  }
}
