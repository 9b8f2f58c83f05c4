import { SECOND } from '../common/duration.js';
import { serverOf } from '../common/server-url.js';
import type { Deliver } from '../notify/sender.js';
import type { Store } from '../store/store.js';
import type { Clock } from '../system/clock.js';
import type { Answer, Request, Send } from '../system/outgoing/request.js';
import { Contact, isUnreachable } from './contact.js';
import { isLocked } from './keyring.js';

/** For each receiver that has been sent to: the `seq`s of the events that got no answer, and so may have arrived. */
export type Tried = Record<string, readonly number[]>;

/** The documents that hold them. The judge's is shared. */
export const TRIED = { alone: 'tried', judging: 'judge-tried' };

/** A receiver that has just answered needs no new proof. */
const PROVEN_FOR = 2 * SECOND;
/** By then a database that has come back with the network has answered. */
const WAIT_FOR_DATABASE = 5 * SECOND;
const HUNG_AFTER = SECOND;
const POLL = 50;

export interface CourierParts {
  readonly clock: Clock;
  readonly send: Send;
  readonly store: Store;
  flush(): void;
  isAlone(): boolean;
  isPaused(): boolean;
  /** Whether a node is lost, or has returned with an account that the judge has yet to take. */
  isMissingNode(): boolean;
  /** When the latest attempt to use the database that has failed began. */
  failedAt(): number;
}

export function triedIn(store: Store, document: string): Tried {
  return (store.getJson(document) ?? {}) as Tried;
}

function noAnswer(why: string): Answer {
  return { status: 0, headers: {}, body: why };
}

/**
 * Makes the shared pipeline's requests. A node that is cut off finds every peer Down, and must not say so the moment that
 * its network returns. So one that is alone, or a judge that has lost a node, first proves that it reaches the receiver,
 * and then gives the database or that node time to return too.
 */
export class Courier {
  readonly #parts: CourierParts;
  readonly #contacts = new Map<string, Contact>();
  readonly #underWay = new Map<Request, { readonly receiver: string; readonly sentAt: number; isHeld?: boolean }>();

  constructor(parts: CourierParts) {
    this.#parts = parts;
  }

  /** Whether a request waits for a lost node, and so may carry what that node's account has since made wrong. */
  get isHolding(): boolean {
    return [...this.#underWay.values()].some(({ isHeld }) => isHeld);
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
    // Another node may be the next to find out when a silence ends.
    for (const contact of this.#contacts.values()) contact.forgetSilence();
  }

  readonly send: Deliver = async (request, receiver, batch) => {
    const parts = this.#parts;
    if (isLocked(request)) return noAnswer('only another node has this webhook');
    this.#underWay.set(request, { receiver, sentAt: parts.clock.now() });
    const mayBeFalse =
      parts.isAlone() || (parts.isMissingNode() && batch.some(({ role }) => role === 'opens' || role === 'repeats'));
    const seqs = batch.map(({ seq }) => seq);
    const answer = await (mayBeFalse ? this.#sendProven(request, receiver, seqs) : this.#ask(request, receiver));
    return this.#underWay.delete(request) ? answer : new Promise(() => undefined);
  };

  async #sendProven(request: Request, receiver: string, seqs: readonly number[]): Promise<Answer> {
    const parts = this.#parts;
    const sending = this.#underWay.get(request);
    if (sending) sending.isHeld = true;
    const failure = await this.#prove(request, receiver);
    if (sending) sending.isHeld = false;
    if (failure) return failure;
    if (parts.isPaused() || !this.#underWay.has(request)) return noAnswer('the cluster is regrouping');

    const document = parts.isAlone() ? TRIED.alone : TRIED.judging;
    const save = (list: readonly number[]): void =>
      parts.store.putJson(document, { ...triedIn(parts.store, document), [receiver]: list });
    const earlier = triedIn(parts.store, document)[receiver] ?? [];
    save([...new Set([...earlier, ...seqs])]);
    parts.flush();
    const answer = await this.#ask(request, receiver);
    if (answer.status === 0 || !this.#underWay.has(request)) return answer;
    // This is saved together with what the answer does to the outbox.
    save(answer.status < 300 ? earlier.filter((seq) => !seqs.includes(seq)) : earlier);
    return answer;
  }

  /** Returns the failure if the receiver cannot be reached. */
  async #prove({ url, timeout, ca, verifyTls }: Request, receiver: string): Promise<Answer | undefined> {
    const parts = this.#parts;
    const contact = this.#contactWith(receiver);
    if (parts.clock.now() - contact.answeredAt > PROVEN_FOR) {
      const answer = await this.#ask({ method: 'HEAD', url: serverOf(url), timeout, ca, verifyTls }, receiver);
      if (isUnreachable(answer)) return answer;
      const reachedAt = parts.clock.now();
      if (parts.isAlone())
        await this.#waitUntil(() => parts.isPaused() || parts.failedAt() >= reachedAt, WAIT_FOR_DATABASE);
    }
    if (!parts.isAlone()) await this.#waitUntil(() => !parts.isMissingNode(), contact.doubtUntil - parts.clock.now());
    return undefined;
  }

  async #ask(request: Request, receiver: string): Promise<Answer> {
    const { clock, send } = this.#parts;
    const askedAt = clock.now();
    const answer = await send(request);
    this.#contactWith(receiver).note(request, answer, askedAt, clock.now());
    return answer;
  }

  #contactWith(receiver: string): Contact {
    const contact = this.#contacts.get(receiver) ?? new Contact();
    this.#contacts.set(receiver, contact);
    return contact;
  }

  async #waitUntil(isDone: () => boolean, patience: number): Promise<void> {
    const { clock } = this.#parts;
    for (const until = clock.now() + patience; !isDone() && clock.now() < until;)
      await new Promise<void>((resolve) => clock.after(POLL, resolve));
  }
}
