import type { Family } from '../../common/address.js';
import { SECOND } from '../../common/duration.js';
import { hasAnyOf, latestAddresses, TIMED_OUT, UNREACHED, type Answer, type Known } from './answer.js';
import { LONGEST_TRY, type DnsClient } from './dns-client.js';
import type { Getent } from './getent.js';
import type { Question } from './search.js';
import { SilentServers } from './silent-servers.js';
import type { NameSettings } from './system-files.js';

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

/** The C library makes the further attempts, and the first too if resolv.conf waits longer for a reply than Node can. */
function timeLeft({ timeout, patience, servers }: NameSettings): number {
  return timeout > LONGEST_TRY ? patience : patience - timeout * servers.length;
}

/** Asks the servers of resolv.conf in turn, as the C library does. */
export class Dns {
  readonly silent = new SilentServers();
  readonly #client: Pick<DnsClient, 'ask'>;
  readonly #getent: Pick<Getent, 'ask' | 'isBusy'>;

  constructor(client: Pick<DnsClient, 'ask'>, getent: Pick<Getent, 'ask' | 'isBusy'>) {
    this.#client = client;
    this.#getent = getent;
  }

  /** `form` is complete: no search domain is added. */
  async ask(form: string, family: Family, { settings, known }: Pick<Question, 'settings' | 'known'>): Promise<Answer> {
    const answers = await this.#askInTurn(form, family, settings);
    const failures = answers.filter((answer) => answer.kind === 'failed');
    const [answer, server] = [answers[failures.length], settings.servers[failures.length]];
    if (answer && (failures.length === 0 || mayStandIn(answer, server, known))) return answer;

    if (failures.includes(TIMED_OUT) && !this.#getent.isBusy) {
      const slow = await this.#getent.ask(form.replace(/\.?$/, '.'), family, ['dns'], timeLeft(settings) + SECOND);
      const mayBeFromStandIn = answer !== undefined;
      if (slow.kind === 'found' && (!mayBeFromStandIn || mayStandIn(slow, undefined, known))) return slow;
    }
    const [first = TIMED_OUT] = failures;
    const hasReply = answers.some((it) => it !== TIMED_OUT);
    // Only the silence of every server ends a search through the domains.
    return first.manner === 'silence' && hasReply ? { ...first, manner: 'error' } : first;
  }

  /** Each server's answer, up to the first that is no failure. */
  async #askInTurn(form: string, family: Family, { servers, timeout }: NameSettings): Promise<Answer[]> {
    const answers: Answer[] = [];
    for (const server of servers) {
      const answer = await this.#client.ask(server, form, family, timeout);
      answers.push(answer.kind === 'found' ? { ...answer, server } : answer);
      if (answer.kind !== 'failed') break;
    }
    // Noted together, so that the first is not blamed for a question that the second does not answer either.
    servers.slice(0, answers.length).forEach((server, at) => {
      const hasReplied = answers[at] !== TIMED_OUT && answers[at] !== UNREACHED;
      this.silent.note(server, `${family} ${form}`, hasReplied, performance.now());
    });
    return answers;
  }
}
