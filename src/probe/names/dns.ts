import { Resolver as DnsClient } from 'node:dns/promises';
import type { Family } from '../../common/address.js';
import { SECOND } from '../../common/duration.js';
import { codeOf } from '../../common/errors.js';
import { answerOf, failed, NO_ADDRESS, NO_SUCH_NAME, TIMED_OUT, type Answer, type Failed } from './answer.js';
import type { Getent } from './getent.js';
import type { NameSettings } from './system-files.js';

/** Whatever it is told, Node's DNS client gives up after this long. */
const LONGEST_TRY = 5 * SECOND;
const ANSWERS: Readonly<Record<string, Answer>> = {
  ENOTFOUND: NO_SUCH_NAME,
  EBADNAME: NO_SUCH_NAME,
  ENODATA: NO_ADDRESS,
  ETIMEOUT: TIMED_OUT,
  ECANCELLED: TIMED_OUT,
  ESERVFAIL: failed('failed at the server', 'declined'),
  EREFUSED: failed('was refused by the server', 'declined'),
  ECONNREFUSED: failed('reached no server'),
};

/** Asks the servers of resolv.conf in turn, as the C library does. */
export class Dns {
  readonly #getent: Getent;
  readonly #busy = new Set<DnsClient>();
  #isClosed = false;

  constructor(getent: Getent) {
    this.#getent = getent;
  }

  /** `name` is complete: no search domain is added. */
  async ask(name: string, family: Family, settings: NameSettings): Promise<Answer> {
    const failures: Failed[] = [];
    for (const server of settings.servers) {
      const answer = await this.#askServer(server, name, family, Math.min(settings.timeout, LONGEST_TRY));
      if (answer.kind === 'failed') failures.push(answer);
      else if (answer.kind === 'found' || answer.nameExists || failures.length === 0) return answer;
      // A later server's denial is not believed, since the one that failed may know the name.
      else break;
    }
    if (failures.includes(TIMED_OUT) && !this.#getent.isBusy) {
      // The C library makes the further attempts, and waits for as long as resolv.conf says.
      const slow = await this.#getent.ask(name.replace(/\.?$/, '.'), family, ['dns'], settings.patience + SECOND);
      if (slow.kind === 'found') return slow;
    }
    const [first = TIMED_OUT] = failures;
    const hasAnyReply = failures.length < settings.servers.length || failures.some((failure) => failure !== TIMED_OUT);
    return first === TIMED_OUT && hasAnyReply ? failed(first.why) : first;
  }

  close(): void {
    this.#isClosed = true;
    for (const client of this.#busy) client.cancel();
  }

  async #askServer(server: string, name: string, family: Family, timeout: number): Promise<Answer> {
    if (this.#isClosed) return TIMED_OUT;
    const client = new DnsClient({ timeout, tries: 1 });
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
