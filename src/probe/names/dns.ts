import { setTimeout as sleep } from 'node:timers/promises';
import type { Family } from '../../common/address.js';
import { SECOND } from '../../common/duration.js';
import { hasAnyOf, latestAddresses, NO_ADDRESS, TIMED_OUT, UNREACHED } from './answer.js';
import type { Answer, Denied, Failed, Found, Known } from './answer.js';
import { LONGEST_TRY, type DnsClient } from './dns-client.js';
import type { Getent } from './getent.js';
import type { Question } from './search.js';
import type { NameSettings } from './system-files.js';

/** For a server that was silent last time, so that checks keep their period while it is off. */
const HEAD_START = SECOND / 4;

type Asked = Pick<Question, 'settings' | 'known' | 'wereSilent' | 'silentServers'>;

/** One question to each server in turn. */
interface Round {
  readonly failures: readonly Failed[];
  /** From the server after those, if there is one. */
  readonly reply?: { readonly server: string; readonly answer: Found | Denied };
}

/** Whether it finds a new name, or confirms a last address. One that has none in this family gets none. */
function changesNothing(found: Found, known: Known | undefined): boolean {
  return !known || hasAnyOf(found, latestAddresses(known));
}

/** The C library makes the further attempts, and the first too if resolv.conf waits longer for a reply than Node can. */
function timeLeft({ timeout, patience, servers }: NameSettings, { reply }: Round): number | undefined {
  if (timeout > LONGEST_TRY) return patience;
  return reply ? undefined : patience - timeout * servers.length;
}

/** Asks the servers of resolv.conf in turn, as the C library does. */
export class Dns {
  readonly #client: Pick<DnsClient, 'ask'>;
  readonly #getent: Pick<Getent, 'ask' | 'isBusy'>;

  constructor(client: Pick<DnsClient, 'ask'>, getent: Pick<Getent, 'ask' | 'isBusy'>) {
    this.#client = client;
    this.#getent = getent;
  }

  /** `form` is complete: no search domain is added. */
  async ask(form: string, family: Family, asked: Asked): Promise<Answer> {
    const { settings, known } = asked;
    const round = await this.#askInTurn(form, family, asked);
    const { failures, reply } = round;
    if (reply && (failures.length === 0 || (await this.#mayStandIn(reply, form, family, asked)))) return reply.answer;

    const patience = timeLeft(settings, round);
    if (patience !== undefined && failures.includes(TIMED_OUT) && !this.#getent.isBusy) {
      const slow = await this.#getent.ask(form.replace(/\.?$/, '.'), family, ['dns'], patience + SECOND);
      // It does not say which server has answered.
      if (slow.kind === 'found' && (settings.servers.length === 1 || changesNothing(slow, known))) return slow;
    }
    const [first = TIMED_OUT] = failures;
    const isAllSilence = !reply && failures.every((failure) => failure === TIMED_OUT);
    // Only the silence of every server ends a search through the domains.
    return first.manner === 'silence' && !isAllSilence ? { ...first, manner: 'error' } : first;
  }

  async #askInTurn(form: string, family: Family, { settings, wereSilent, silentServers }: Asked): Promise<Round> {
    const [failures, silent] = [new Array<Failed>(), new Set<string>()];
    let isOver = false;
    for (const server of settings.servers) {
      silent.add(server);
      // A reply that comes too late for this lookup still has the next one wait for it.
      const asking = this.#client.ask(server, form, family, settings.timeout).then((answer) => {
        if (answer === TIMED_OUT || answer === UNREACHED) return answer;
        silent.delete(server);
        if (isOver) silentServers.delete(server);
        return answer;
      });
      const answer = await (wereSilent?.has(server) ? Promise.race([asking, sleep(HEAD_START, TIMED_OUT)]) : asking);
      if (answer.kind !== 'failed') {
        isOver = true;
        for (const earlier of silent) silentServers.add(earlier);
        return { failures, reply: { server, answer: answer.kind === 'found' ? { ...answer, server } : answer } };
      }
      failures.push(answer);
    }
    return { failures };
  }

  /**
   * Whether to believe a server that is asked only because an earlier one failed. The earlier may be the one that knows a
   * private name, which a public server denies or gives another address.
   */
  async #mayStandIn(
    { server, answer }: NonNullable<Round['reply']>,
    form: string,
    family: Family,
    { known, settings }: Asked,
  ): Promise<boolean> {
    if (server === known?.server) return true;
    if (answer.kind === 'found') return changesNothing(answer, known);
    if (answer !== NO_ADDRESS || latestAddresses(known).length > 0) return false;
    // It knows the host, which has only the other family.
    return (await this.#client.ask(server, form, family === 4 ? 6 : 4, settings.timeout)).kind === 'found';
  }
}
