import { SECOND } from '../../common/duration.js';
import { serverOf } from '../../common/server-url.js';
import { isLocked } from '../../notify/inbox.js';
import type { Deliver } from '../../notify/sender.js';
import type { Store } from '../../store/store.js';
import type { Clock } from '../../system/clock.js';
import { noAnswer, type Answer, type Request, type Send } from '../../system/outgoing/request.js';
import { waitUntil } from '../wait.js';
import { isUnreachable, type NodeWaits } from './node-waits.js';
import { saveTried, TRIED, triedIn } from './tried.js';

/** A receiver that has just answered needs no new proof. */
const PROVEN_FOR = 2 * SECOND;
/** By then a database that has come back with the network has answered. */
const WAIT_FOR_DATABASE = 5 * SECOND;
const LONG_WAIT = 10 * SECOND;
const MOST_PROOFS = 3;
const SLOW_ANSWER = 5 * SECOND;
const SLOW_PROOF = 3 * SECOND;
const HUNG_AFTER = SECOND;
/** Where packets are dropped, a judge does not wait out the `Timeout` before it lets another node try. */
const CONNECT_WITHIN = 10 * SECOND;
/** For an outbox that has been replaced, and must not act on an answer. A new one each time, so that it is collected. */
const never = (): Promise<Answer> => new Promise(() => undefined);
const REGROUPING = noAnswer('the cluster is regrouping');

export interface CourierParts {
  readonly clock: Clock;
  readonly send: Send;
  readonly store: Store;
  readonly nodeWaits: NodeWaits;
  flush(): void;
  /** Changes up to this `seq` are in the database. */
  sharedSeq(): number;
  isJudging(): boolean;
  isAlone(): boolean;
  isPaused(): boolean;
  /** Whether a node is lost, or has returned with an account that the judge has yet to take. */
  isMissingNode(): boolean;
  /** Whether another node may be able to deliver there. */
  hasOtherWay(receiver: string): boolean;
  /** When the latest attempt to use the database that has failed began. */
  failedAt(): number;
}

interface Errand {
  readonly receiver: string;
  readonly sentAt: number;
  /** That the receiver can be reached; for a lost node; the events themselves. */
  stage: 'proving' | 'waiting' | 'sending';
  readonly cancellation: AbortController;
}

function proofFor({ url, timeout, ca, verifyTls }: Request): Request {
  return { method: 'HEAD', url: serverOf(url), timeout, ca, verifyTls };
}

/**
 * Makes the shared pipeline's requests. A node that is cut off finds every peer Down, and must not say so the moment that
 * its network returns. So one that is alone, or a judge that has lost a node, first proves that it reaches the receiver,
 * and then gives the database or that node time to return too.
 *
 * | step            | does                                                          |
 * | --------------- | ------------------------------------------------------------- |
 * | `#knock`        | makes a `HEAD` request, unless the receiver has just answered |
 * | `#knockAndWait` | then waits as long as `nodeWaits` says                        |
 * | `#proveAlone`   | when alone, also waits for the database to fail once more     |
 * | `#try`          | stores that the events may have arrived, and sends them       |
 */
export class Courier {
  readonly #parts: CourierParts;
  readonly #answeredAt = new Map<string, number>();
  readonly #errands = new Set<Errand>();
  /** Resolves when the latest answer to one of the node's own notices has been weighed. */
  #ownProof: Promise<void> | undefined;

  constructor(parts: CourierParts) {
    this.#parts = parts;
  }

  /** Whether a request waits for a lost node, and so may carry what that node's account has since made wrong. */
  get isHolding(): boolean {
    return [...this.#errands].some(({ stage }) => stage !== 'sending');
  }

  /** Whether every request has been answered, or has hung for a while at a receiver that `isFailing` anyway. */
  isIdle(isFailing: (receiver: string) => boolean): boolean {
    const hungSince = this.#parts.clock.now() - HUNG_AFTER;
    return [...this.#errands].every(({ receiver, sentAt }) => sentAt < hungSince && isFailing(receiver));
  }

  /** Resolves when the requests under way have been answered, or after that long. */
  async finish(patience: number): Promise<void> {
    await waitUntil(this.#parts.clock, () => this.#errands.size === 0, patience);
  }

  /** Cancels the requests under way. Their outbox has been replaced, and never gets an answer. */
  abandon(): void {
    const { clock, nodeWaits } = this.#parts;
    for (const { receiver, sentAt, stage, cancellation } of this.#errands) {
      const took = clock.now() - sentAt;
      const isSilent = stage === 'proving' && took > HUNG_AFTER;
      if (isSilent && this.#parts.isJudging()) nodeWaits.note(receiver, REGROUPING, true, took);
      cancellation.abort();
    }
    this.#errands.clear();
  }

  readonly send: Deliver = async (request, receiver, batch) => {
    const parts = this.#parts;
    if (isLocked(request)) return noAnswer('only another node has this webhook');
    const errand: Errand = {
      receiver,
      sentAt: parts.clock.now(),
      stage: 'sending',
      cancellation: new AbortController(),
    };
    this.#errands.add(errand);
    const hasDown = batch.some(({ role }) => role === 'opens' || role === 'repeats');
    const mayBeFalse = request.method !== 'HEAD' && (parts.isAlone() || (hasDown && parts.isMissingNode()));
    const failure = mayBeFalse ? await this.#prove(request, errand) : undefined;
    const seqs = batch.map(({ seq }) => seq);
    const answer =
      failure ??
      (await (hasDown || mayBeFalse ? this.#try(request, errand, seqs, mayBeFalse) : this.#ask(request, errand)));
    const isAbandoned = !this.#errands.delete(errand);
    return isAbandoned ? never() : answer;
  };

  /** For the node's own problems, which wait for nothing. Word that it is alone is the first to find its uplink out. */
  async sendOwn(request: Request, receiver: string): Promise<Answer> {
    const askedAt = this.#parts.clock.now();
    const answer = await this.#parts.send(request);
    if (!this.#parts.isAlone()) return answer;
    this.#ownProof = this.#silenceIn(this.#parts.clock.now() - askedAt, answer, request).then((silence) => {
      if (this.#parts.isAlone()) this.#parts.nodeWaits.note(receiver, answer, false, silence);
    });
    return answer;
  }

  /** Returns why the events may not go yet, if so. */
  async #prove(request: Request, errand: Errand): Promise<Answer | undefined> {
    const parts = this.#parts;
    const failure = await (parts.isAlone()
      ? this.#proveAlone(request, errand)
      : this.#knockAndWait(request, errand, () => !parts.isMissingNode()));
    errand.stage = 'sending';
    return failure ?? (parts.isPaused() || !this.#errands.has(errand) ? REGROUPING : undefined);
  }

  /** The events count as tried from before the request until it has an answer, so that none is taken back in between. */
  async #try(request: Request, errand: Errand, seqs: readonly number[], mustCommit: boolean): Promise<Answer> {
    const [parts, { receiver }] = [this.#parts, errand];
    const document = parts.isAlone() ? TRIED.alone : TRIED.judging;
    const earlier = triedIn(parts.store, document)[receiver] ?? [];
    saveTried(parts.store, document, receiver, [...new Set([...earlier, ...seqs])]);
    if (mustCommit && !(await this.#commit(errand))) return REGROUPING;
    const answer = await this.#ask(request, errand);
    if (answer.status === 0 || !this.#errands.has(errand)) return answer;
    const unanswered = answer.status < 300 ? earlier.filter((seq) => !seqs.includes(seq)) : earlier;
    // This is saved together with what the answer does to the outbox.
    saveTried(parts.store, document, receiver, unanswered);
    return answer;
  }

  /** The next judge must know of a try too. Says whether to go on. */
  async #commit(errand: Errand): Promise<boolean> {
    const parts = this.#parts;
    const seq = parts.isJudging() ? parts.store.newSeq() : undefined;
    parts.flush();
    if (seq === undefined) return true;
    const isShared = (): boolean => parts.sharedSeq() >= seq;
    await waitUntil(parts.clock, () => isShared() || parts.isPaused() || !parts.isJudging(), WAIT_FOR_DATABASE);
    return isShared() && this.#errands.has(errand);
  }

  /**
   * Gives a lost node, or a tunnel to the database, time to return too. The uplink may fail again during a long wait, so
   * that is followed by a new proof. Returns the failure if the receiver cannot be reached.
   */
  async #knockAndWait(request: Request, errand: Errand, isWhole: () => boolean): Promise<Answer | undefined> {
    const parts = this.#parts;
    const isOver = (): boolean => isWhole() || !this.#errands.has(errand);
    for (let proofs = 0; proofs < MOST_PROOFS && !isOver(); proofs++) {
      const answer = await this.#knock(request, errand);
      if (answer && isUnreachable(answer)) return answer;
      await this.#ownProof;
      const wait = parts.nodeWaits.timeLeft;
      await waitUntil(parts.clock, isOver, wait);
      if (wait < LONG_WAIT) break;
    }
    return undefined;
  }

  async #proveAlone(request: Request, errand: Errand): Promise<Answer | undefined> {
    const parts = this.#parts;
    const isProven = this.#hasJustAnswered(errand);
    const failure = await this.#knockAndWait(request, errand, () => parts.isPaused());
    if (failure || isProven) return failure;
    const reachedAt = parts.clock.now();
    await waitUntil(parts.clock, () => parts.isPaused() || parts.failedAt() >= reachedAt, WAIT_FOR_DATABASE);
    return undefined;
  }

  #hasJustAnswered({ receiver }: Errand): boolean {
    return this.#parts.clock.now() - (this.#answeredAt.get(receiver) ?? -Infinity) <= PROVEN_FOR;
  }

  /** Undefined if the receiver has only just answered. */
  async #knock(request: Request, errand: Errand): Promise<Answer | undefined> {
    errand.stage = 'proving';
    const answer = this.#hasJustAnswered(errand) ? undefined : await this.#ask(proofFor(request), errand);
    errand.stage = 'waiting';
    return answer;
  }

  async #ask(request: Request, { receiver, cancellation: { signal } }: Errand): Promise<Answer> {
    const parts = this.#parts;
    const [askedAt, wasWhole] = [parts.clock.now(), !parts.isMissingNode()];
    const connectTimeout = parts.isJudging() && parts.hasOtherWay(receiver) ? CONNECT_WITHIN : undefined;
    const answer = await parts.send({ ...request, signal, connectTimeout });
    if (signal.aborted) return answer;
    const [took, isProof] = [parts.clock.now() - askedAt, request.method === 'HEAD'];
    if (!isProof && answer.status !== 0) this.#answeredAt.set(receiver, parts.clock.now());
    // An event may simply take long, unless a node has been lost in the same time.
    const spansLoss = wasWhole && parts.isMissingNode() && took > SLOW_ANSWER;
    const silence =
      isProof || isUnreachable(answer) || spansLoss ? await this.#silenceIn(took, answer, { ...request, signal }) : 0;
    if (!signal.aborted && (parts.isJudging() || parts.isAlone()))
      parts.nodeWaits.note(receiver, answer, isProof, silence);
    return answer;
  }

  /** How much of the time that a request `took` shows the uplink out. If it was that, a second request is quick. */
  async #silenceIn(took: number, answer: Answer, request: Request): Promise<number> {
    const parts = this.#parts;
    if (isUnreachable(answer)) return took;
    if (took <= (parts.isAlone() ? SLOW_ANSWER : SLOW_PROOF)) return parts.isAlone() ? 0 : took;
    const askedAt = parts.clock.now();
    const second = await parts.send({ ...proofFor(request), timeout: Math.ceil(took / 2), signal: request.signal });
    const isJustSlow = !isUnreachable(second) && parts.clock.now() - askedAt > took / 3;
    return isJustSlow ? 0 : took;
  }
}
