import { MINUTE } from '../../common/duration.js';

/** A name that is still wanted is asked for again sooner. */
const REMEMBERED = 10 * MINUTE;

/** The name servers that leave a question unanswered. One may do so only for a domain whose own servers are out. */
export class SilentServers {
  readonly #latest = new Map<string, { readonly question: string; readonly at: number }>();

  note(server: string, question: string, hasReplied: boolean, now: number): void {
    const silence = this.#latest.get(server);
    if (!hasReplied) this.#latest.set(server, { question, at: now });
    else if (silence && (silence.question === question || now - silence.at > REMEMBERED)) this.#latest.delete(server);
  }

  /** Those that a question has to wait for in vain, before a later one answers it. */
  among(servers: readonly string[]): readonly string[] {
    const firstGood = servers.findIndex((server) => !this.#latest.has(server));
    return firstGood === -1 ? [] : servers.slice(0, firstGood);
  }
}
