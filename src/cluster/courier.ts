import { SECOND } from '../common/duration.js';
import type { Deliver } from '../notify/sender.js';
import type { Clock } from '../system/clock.js';
import type { Answer, Request, Send } from '../system/outgoing/request.js';
import { isLocked } from './keyring.js';

/** For each receiver that a node has sent to while alone: the `seq`s of the events that got no answer. */
export type Tried = Record<string, readonly number[]>;

/** A receiver that has just answered needs no new proof. */
const PROVEN_FOR = 2 * SECOND;
/** By then a database that has come back with the network has answered. */
const LONGEST_PROOF = 5 * SECOND;
const HUNG_AFTER = SECOND;
const POLL = 50;

export interface CourierParts {
  readonly clock: Clock;
  readonly send: Send;
  isAlone(): boolean;
  isPaused(): boolean;
  /** When the latest attempt to use the database that has failed began. */
  failedAt(): number;
  tried(): Tried;
  /** Without `atOnce`, it is saved together with what the answer does to the outbox. */
  saveTried(tried: Tried, atOnce: boolean): void;
}

function noAnswer(why: string): Answer {
  return { status: 0, headers: {}, body: why };
}

/**
 * Makes the shared pipeline's requests. A node that is cut off from everything finds every peer Down, and must not say so
 * the moment that its network returns. So one that is alone first proves that it reaches the receiver and still not the database.
 */
export class Courier {
  readonly #parts: CourierParts;
  readonly #answeredAt = new Map<string, number>();
  readonly #underWay = new Map<Request, { readonly receiver: string; readonly sentAt: number }>();

  constructor(parts: CourierParts) {
    this.#parts = parts;
  }

  /** Whether every request has been answered, or has hung for a while at a receiver that `isFailing` anyway. */
  isIdle(isFailing: (receiver: string) => boolean): boolean {
    const hungSince = this.#parts.clock.now() - HUNG_AFTER;
    return [...this.#underWay.values()].every(({ receiver, sentAt }) => sentAt < hungSince && isFailing(receiver));
  }

  /** Resolves when the requests under way have been answered, or after that long. */
  async finish(patience: number): Promise<void> {
    await this.#waitUntil(() => this.#underWay.size === 0, patience);
  }

  /** The outbox that made the requests under way has been replaced, and must not get their answers. */
  abandon(): void {
    this.#underWay.clear();
  }

  readonly send: Deliver = async (request, receiver, batch) => {
    if (isLocked(request)) return noAnswer('only another node has this webhook');
    this.#underWay.set(request, { receiver, sentAt: this.#parts.clock.now() });
    const seqs = batch.map(({ seq }) => seq);
    const answer = await (this.#parts.isAlone() ? this.#sendAlone(request, receiver, seqs) : this.#parts.send(request));
    return this.#underWay.delete(request) ? answer : new Promise(() => undefined);
  };

  async #sendAlone(request: Request, receiver: string, seqs: readonly number[]): Promise<Answer> {
    const parts = this.#parts;
    const failure = await this.#prove(request, receiver);
    if (failure) return failure;
    if (parts.isPaused() || !this.#underWay.has(request)) return noAnswer('this node is rejoining the cluster');

    const earlier = parts.tried()[receiver] ?? [];
    parts.saveTried({ ...parts.tried(), [receiver]: [...new Set([...earlier, ...seqs])] }, true);
    const answer = await parts.send(request);
    if (answer.status === 0 || !this.#underWay.has(request)) return answer;
    this.#answeredAt.set(receiver, parts.clock.now());
    const unanswered = answer.status < 300 ? earlier.filter((seq) => !seqs.includes(seq)) : earlier;
    parts.saveTried({ ...parts.tried(), [receiver]: unanswered }, false);
    return answer;
  }

  /** Returns the failure if the receiver does not answer. */
  async #prove({ url, timeout, ca, verifyTls }: Request, receiver: string): Promise<Answer | undefined> {
    const parts = this.#parts;
    if (parts.clock.now() - (this.#answeredAt.get(receiver) ?? -Infinity) <= PROVEN_FOR) return undefined;
    const { protocol, host } = new URL(url);
    const answer = await parts.send({ method: 'HEAD', url: `${protocol}//${host}`, timeout, ca, verifyTls });
    // A server may hang up on what it does not serve, which shows just as well that it can be reached.
    if (answer.status === 0 && !/^connection (closed|reset)/.test(answer.body)) return answer;
    const reachedAt = parts.clock.now();
    await this.#waitUntil(() => parts.isPaused() || parts.failedAt() >= reachedAt, LONGEST_PROOF);
    return undefined;
  }

  async #waitUntil(isDone: () => boolean, patience: number): Promise<void> {
    const { clock } = this.#parts;
    for (const until = clock.now() + patience; !isDone() && clock.now() < until;)
      await new Promise<void>((resolve) => clock.after(POLL, resolve));
  }
}
