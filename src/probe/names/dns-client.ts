import { Resolver } from 'node:dns/promises';
import type { Family } from '../../common/address.js';
import { SECOND } from '../../common/duration.js';
import { codeOf } from '../../common/errors.js';
import { answerOf, failed, NO_ADDRESS, NO_SUCH_NAME, TIMED_OUT, UNREACHED, type Answer } from './answer.js';
import { whySilent } from './link-local.js';

/** Whatever it is told, Node's DNS client gives up after this long. */
export const LONGEST_TRY = 5 * SECOND;
const ANSWERS: Readonly<Record<string, Answer>> = {
  ENOTFOUND: NO_SUCH_NAME,
  EBADNAME: NO_SUCH_NAME,
  ENODATA: NO_ADDRESS,
  ETIMEOUT: TIMED_OUT,
  ECANCELLED: TIMED_OUT,
  ESERVFAIL: failed('failed at the server', 'declined'),
  EREFUSED: failed('was refused by the server', 'declined'),
  ECONNREFUSED: UNREACHED,
};

/** Puts one question to one name server. */
export class DnsClient {
  readonly #busy = new Set<Resolver>();
  #isClosed = false;

  async ask(server: string, name: string, family: Family, patience: number): Promise<Answer> {
    const timeout = Math.min(patience, LONGEST_TRY);
    // The client cannot be held to a link-local server, and would pass the next one's answer off as this one's.
    const [answer, silence] = await Promise.all([
      this.#query(server, name, family, timeout),
      server.includes('%') ? whySilent(server, name, timeout) : undefined,
    ]);
    if (silence) return silence;
    if (answer !== NO_ADDRESS) return answer;
    // A server that does not recurse says "no address" of every name, even of one that cannot exist.
    const isLame = (await this.#query(server, 'lastseen-test.invalid', 4, SECOND)) === NO_ADDRESS;
    return isLame ? failed('got an empty reply', 'declined') : answer;
  }

  close(): void {
    this.#isClosed = true;
    for (const client of this.#busy) client.cancel();
  }

  async #query(server: string, name: string, family: Family, timeout: number): Promise<Answer> {
    if (this.#isClosed) return TIMED_OUT;
    const client = new Resolver({ timeout, tries: 1 });
    const timer = setTimeout(() => client.cancel(), timeout);
    this.#busy.add(client);
    try {
      // A link-local server cannot be named here, and is then left to the client's own reading of resolv.conf.
      if (!server.includes('%')) client.setServers([server]);
      const records = await client[family === 4 ? 'resolve4' : 'resolve6'](name, { ttl: true });
      // Sorted, so that a server that rotates its answers does not move the probe from one address to another.
      const addresses = records.map(({ address }) => address).sort();
      return answerOf(addresses, family, Math.min(...records.map(({ ttl }) => ttl * SECOND)));
    } catch (error) {
      return ANSWERS[codeOf(error) ?? ''] ?? failed(`failed with ${codeOf(error)}`);
    } finally {
      clearTimeout(timer);
      this.#busy.delete(client);
    }
  }
}
