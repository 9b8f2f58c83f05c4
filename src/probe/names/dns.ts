import { Resolver as DnsClient } from 'node:dns/promises';
import type { Family } from '../../common/address.js';
import { SECOND } from '../../common/duration.js';
import { codeOf } from '../../common/errors.js';
import { addressesIn, found, NO_SUCH_NAME, TIMED_OUT, type Answer } from './answer.js';
import type { Getent } from './getent.js';
import type { NameSettings } from './system-files.js';

/** Whatever it is told, Node's DNS client gives up after this long. */
const LONGEST_TRY = 5 * SECOND;
const ANSWERS: Readonly<Record<string, Answer>> = {
  ENOTFOUND: NO_SUCH_NAME,
  EBADNAME: NO_SUCH_NAME,
  ENODATA: { kind: 'found', addresses: [], life: 0 },
  ETIMEOUT: TIMED_OUT,
  ECANCELLED: TIMED_OUT,
  ESERVFAIL: { kind: 'failed', why: 'failed at the server' },
  EREFUSED: { kind: 'failed', why: 'was refused by the server' },
  ECONNREFUSED: { kind: 'failed', why: 'reached no server' },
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
    const answers: Answer[] = [];
    for (const server of settings.servers) {
      const answer = await this.#askServer(server, name, family, Math.min(settings.timeout, LONGEST_TRY));
      if (answer.kind === 'found' || (answer.kind === 'no-such-name' && answers.length === 0)) return answer;
      if (answers.push(answer) && answer.kind === 'no-such-name') break;
    }
    if (answers.includes(TIMED_OUT) && !this.#getent.isBusy) {
      // The C library makes the further attempts, and waits for as long as resolv.conf says.
      const slow = await this.#getent.ask(name.replace(/\.?$/, '.'), family, ['dns'], settings.patience + SECOND);
      if (addressesIn(slow).length > 0) return slow;
    }
    const [first = TIMED_OUT] = answers;
    const isSilence = answers.every((answer) => answer === TIMED_OUT);
    return first.kind === 'failed' ? { ...first, isSilence } : first;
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
      return found(addresses, family, Math.min(...records.map(({ ttl }) => ttl * SECOND)));
    } catch (error) {
      return ANSWERS[codeOf(error) ?? ''] ?? { kind: 'failed', why: `failed with ${codeOf(error)}` };
    } finally {
      clearTimeout(timer);
      this.#busy.delete(client);
    }
  }
}
