import { SECOND } from '../common/duration.js';
import type { Clock } from '../system/clock.js';
import type { HttpAnswer, HttpRequest, Send } from '../system/http-client.js';

/** After this node's network has returned, the others need this long to find the database again. */
const TIME_TO_RETURN = 10 * SECOND;
const SLOW_ANSWER = 5 * SECOND;
const ASK_EVERY = 2 * SECOND;

interface Contact {
  answeredAt: number;
  /** When it first answered after giving no answer. */
  backAt: number;
  isSilent: boolean;
  nextAskAt: number;
}

/** Knows which receivers answer this node. Any status will do: it shows that the node is not cut off. */
export class Reach {
  readonly #clock: Clock;
  readonly #send: Send;
  readonly #contacts = new Map<string, Contact>();

  constructor(clock: Clock, send: Send) {
    this.#clock = clock;
    this.#send = send;
  }

  async send(request: HttpRequest, receiver: string): Promise<HttpAnswer> {
    const [contact, sentAt] = [this.#contactWith(receiver), this.#clock.now()];
    const answer = await this.#send(request);
    const now = this.#clock.now();
    const wasAway = contact.isSilent || (request.method === 'HEAD' && now - sentAt > SLOW_ANSWER);
    contact.isSilent = answer.status === 0;
    if (!contact.isSilent) Object.assign(contact, { answeredAt: sentAt, backAt: wasAway ? now : contact.backAt });
    return answer;
  }

  /** Asks the root of the receiver's host, which gives away nothing and changes nothing. */
  ask({ url, timeout }: Pick<HttpRequest, 'url' | 'timeout'>, receiver: string): Promise<HttpAnswer> {
    return this.send({ method: 'HEAD', url: new URL(url).origin, timeout }, receiver);
  }

  /** Whether it has answered since that time, and not only just now after a silence. If not, it is asked. */
  isSteadySince(time: number, request: Pick<HttpRequest, 'url' | 'timeout'>, receiver: string): boolean {
    const [contact, now] = [this.#contactWith(receiver), this.#clock.now()];
    if (contact.answeredAt >= time) return contact.backAt < time || now - contact.backAt >= TIME_TO_RETURN;
    if (now < contact.nextAskAt) return false;
    contact.nextAskAt = Infinity;
    void this.ask(request, receiver).then(() => (contact.nextAskAt = this.#clock.now() + ASK_EVERY));
    return false;
  }

  #contactWith(receiver: string): Contact {
    const never = { answeredAt: -Infinity, backAt: -Infinity, isSilent: false, nextAskAt: -Infinity };
    const contact = this.#contacts.get(receiver) ?? never;
    this.#contacts.set(receiver, contact);
    return contact;
  }
}
