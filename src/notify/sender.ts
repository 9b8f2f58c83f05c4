import { SECOND } from '../common/duration.js';
import { chunks } from '../common/lists.js';
import { count } from '../common/text.js';
import type { Webhook } from '../config/model.js';
import type { Notice } from '../monitor/transition.js';
import type { Cancel, Clock } from '../system/clock.js';
import type { Answer, Request } from '../system/outgoing/request.js';
import type { Log } from '../system/log.js';
import { backoff, LONGEST_BACKOFF, mayHaveArrived, readAnswer, type Outcome } from './answer.js';
import type { Delivery } from './backlog.js';
import { Batching, LARGEST_BATCH } from './batching.js';
import type { Format } from './format.js';
import { Pacing } from './pacing.js';
import { inWords } from './plain-words.js';
import { Poster } from './poster.js';
import type { Queue } from './queue.js';
import { hasSameAccess } from './replacements.js';
import { FORMATS } from './request.js';
import { Suspects } from './suspects.js';
import { TrackRecord } from './track-record.js';
import { title } from './wording.js';

/** Like `Send`, and told which events the request carries. */
export type Deliver = (request: Request, receiver: string, batch: readonly Delivery[]) => Promise<Answer>;

export interface SenderParts {
  readonly clock: Clock;
  readonly log: Log;
  readonly send: Deliver;
  readonly random: () => number;
  /** The webhook with its secrets, which a cluster does not share. */
  unlock(webhook: Webhook): Webhook;
  /** Whether this node must send nothing for now. Call `wake` when that ends. */
  isPaused(): boolean;
  /** Whether this delivery has been stored. */
  mayDeliver(delivery: Delivery): boolean;
  /** The queue has changed after an answer. */
  onAnswer(): void;
  openOutages(webhook: Webhook): Notice[];
  /** The receiver has taken word that it will hear no more of an outage. */
  onRemoval(webhook: Webhook, monitor: number, notice: Notice): void;
}

/** After this many server errors in a row, the fault may lie with the event, so others get a turn. */
const FAILURES_BEFORE_SUSPICION = 5;
/** By then two events have each failed alone, so the fault is the receiver's. */
const FAILURES_TO_CLEAR_EVENTS = FAILURES_BEFORE_SUSPICION + 2;
const FAILURES_BEFORE_STUCK = 3;
const REFRESH_RETRY = 5 * SECOND;

/** Delivers to one receiver, one request at a time, so that its events stay in order and it delays no other. */
export class Sender {
  readonly record = new TrackRecord();
  /** Whether an event that still waits may have arrived all the same. */
  hasUnanswered = false;
  readonly #parts: SenderParts;
  readonly #format: Format;
  readonly #poster: Poster;
  readonly #pacing: Pacing;
  readonly #batching: Batching;
  readonly #suspects = new Suspects();
  #webhook: Webhook;
  #failures = 0;
  #sending: Promise<void> | undefined;
  #lastAccepted: readonly Delivery[] = [];
  #timer: { readonly due: number; readonly cancel: Cancel } | undefined;
  #isStopped = false;
  #lastStatus = 200;
  #refreshAt: number;

  constructor(
    webhook: Webhook,
    readonly queue: Queue,
    parts: SenderParts,
  ) {
    this.#webhook = webhook;
    this.#parts = parts;
    this.#format = FORMATS[webhook.format];
    this.#poster = new Poster(() => parts.clock.wall());
    this.#pacing = new Pacing(this.#format);
    this.#batching = new Batching(queue);
    this.#refreshAt = this.#format.refreshEvery === undefined ? Infinity : parts.clock.now();
  }

  get webhook(): Webhook {
    return this.#webhook;
  }

  get isSending(): boolean {
    return this.#sending !== undefined;
  }

  /** Whether it has met a failure that another machine might not meet. */
  get isStuck(): boolean {
    const isGatewayError = this.#lastStatus >= 502 && this.#failures >= FAILURES_BEFORE_STUCK;
    return isGatewayError || [0, 401, 403, 407].includes(this.#lastStatus);
  }

  /** After a reload, whatever was wrong may have been put right. */
  reconfigure(webhook: Webhook): void {
    this.#webhook = webhook;
    this.#pacing.leaveAlone(0);
    this.queue.retry(Infinity);
  }

  /** It has taken over `old`'s events for the same receiver, so it lets a request under way end, and does not repeat that. */
  goOnFrom(old: Sender): void {
    // Another token has limits of its own.
    const takeLimits = (): void => {
      if (hasSameAccess(old.#webhook, this.#webhook)) this.#pacing.goOnFrom(old.#pacing);
    };
    takeLimits();
    this.#sending ??= old.#sending?.then(() => {
      takeLimits();
      this.#lastAccepted = old.#lastAccepted;
      const accepted = new Set(this.#lastAccepted.map(({ seq }) => seq));
      this.queue.remove(({ seq }) => accepted.has(seq));
      this.#sending = undefined;
      this.#parts.onAnswer();
      this.wake();
    });
  }

  /** Sends whatever is due. Safe to call at any time. */
  readonly wake = (): void => {
    if (this.#sending || this.#isStopped || this.#parts.isPaused()) return;
    const now = this.#parts.clock.now();
    if (now >= this.queue.nextRetryAt) this.queue.retry(now);
    const { freeAt } = this.#pacing;
    if (!this.queue.hasSendable && now < this.#refreshAt) {
      return this.#wakeAt(Math.min(this.#refreshAt, this.queue.nextRetryAt), now);
    }
    if (now < freeAt) return this.#wakeAt(freeAt, now);
    const request = this.queue.hasSendable ? this.#deliverNext() : this.#refresh();
    this.#sending = request?.then(() => {
      this.#pacing.countRequest(this.#parts.clock.now());
      this.#sending = undefined;
      this.wake();
    });
  };

  /** Resolves when the request under way, if any, has been answered. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    this.#timer?.cancel();
    await this.#sending;
  }

  #wakeAt(due: number, now: number): void {
    if (due === this.#timer?.due || due === Infinity) return;
    this.#timer?.cancel();
    const cancel = this.#parts.clock.after(due - now, () => {
      this.#timer = undefined;
      this.wake();
    });
    this.#timer = { due, cancel };
  }

  /** Undefined if the next event may not go yet. */
  #deliverNext(): Promise<void> | undefined {
    const batch: Delivery[] = [];
    const notices: Notice[] = [];
    for (const delivery of this.#batching.candidates()) {
      if (!this.#parts.mayDeliver(delivery)) break;
      const notice = this.queue.noticeToSend(delivery);
      if (!notice && batch.length === 0) return this.#skipUnreadable(delivery);
      if (!notice) break;
      batch.push(delivery);
      if (notices.push(notice) >= (this.#format.isSingle ? 1 : this.#batching.size)) break;
    }
    const [first, ...rest] = notices;
    return first && this.#deliver(batch, [first, ...rest]);
  }

  async #deliver(candidates: readonly Delivery[], notices: readonly [Notice, ...Notice[]]): Promise<void> {
    const { clock, send } = this.#parts;
    const webhook = this.#parts.unlock(this.#webhook);
    const { carries, answer } = await this.#poster.post(notices, webhook, (request, carried) =>
      send(request, webhook.key, candidates.slice(0, carried)),
    );
    const batch = candidates.slice(0, carries);
    const outcome = readAnswer(answer, webhook, clock.wall());
    this.#pacing.waitAsAsked(clock.now() + outcome.wait);
    this.#lastStatus = answer.status;
    this.#batching.chooseAfresh();
    this.hasUnanswered ||= mayHaveArrived(answer);
    if (outcome.kind === 'accepted') this.#onAccepted(batch);
    else if (outcome.kind === 'failed' && !this.#isEventAtFault(batch, answer.status))
      this.#onFailed(batch, outcome, answer);
    else this.#onRefused(notices[0], batch, outcome, answer);
    notices.forEach((notice, at) => {
      const delivery = outcome.kind === 'accepted' && notice.reason === 'removed' ? batch[at] : undefined;
      if (delivery) this.#parts.onRemoval(this.#webhook, delivery.monitor, notice);
    });
    this.#parts.onAnswer();
  }

  #onAccepted(batch: readonly Delivery[]): void {
    const { clock, log } = this.#parts;
    const { label } = this.#webhook;
    // Each incident has a key of its own there, so its end may come after the next one's start.
    const overtaken = this.queue.accept(batch, this.#format.isIncidentOnly ?? false);
    if (overtaken.length > 0)
      log.error(`${label} took a monitor's newer event, so ${count(overtaken.length, 'older one')} will not be sent.`);
    this.#lastAccepted = batch;
    this.#noteSuccess(batch.length);
    if (this.queue.size === 0) this.hasUnanswered = false;
    this.#batching.grow(this.#failures >= FAILURES_TO_CLEAR_EVENTS);
    this.#failures = 0;
    this.queue.hastenRetries(clock.now());
  }

  #isEventAtFault([delivery, ...others]: readonly Delivery[], status: number): boolean {
    if (status !== 500 || !delivery || others.length > 0) return false;
    // It goes aside with the event that it stood in for, or the two would take turns without a pause.
    if (this.queue.isSubstitute(delivery)) return true;
    if (this.#failures + 1 < FAILURES_BEFORE_SUSPICION && !this.#suspects.has(delivery)) return false;
    return this.#suspects.isAtFault(delivery, this.record.delivered, this.#parts.clock.now());
  }

  #onFailed(batch: readonly Delivery[], { cause, wait }: Outcome, { status, wasConnected, otherAnswer }: Answer): void {
    const { clock, random } = this.#parts;
    this.#failures++;
    const isToldToWait = status === 429 && wait > 0;
    const { shortestRetry = 0 } = this.#format;
    if (!isToldToWait) this.#pacing.backOff(clock.now() + Math.max(shortestRetry, backoff(this.#failures, random())));
    const mayBeAtFault = status === 500 && this.#failures >= FAILURES_BEFORE_SUSPICION;
    if (mayBeAtFault) this.#batching.shrinkTo(1);
    else if (!this.#format.isSingle) this.#batching.repeat(batch);
    // One of two ways may have refused this monitor's events alone, so the others get a turn.
    if (otherAnswer && !wasConnected && !otherAnswer.wasConnected) this.queue.fail(batch, true);
    // Without an answer a substitute may have arrived, and the events that it overtook must not follow it.
    else if (status !== 0) this.queue.fail(mayBeAtFault ? batch.slice(0, 1) : batch, mayBeAtFault);
    this.#noteFailure(cause, wait);
  }

  #noteFailure(cause: string, wait = 0): void {
    const { clock, log } = this.#parts;
    if (!this.record.failed(cause, clock.now())) return;
    const asked = wait > 0 ? `, and asks for a wait of ${inWords(wait)}` : '';
    log.warn(
      `${this.#webhook.label} failed (${cause})${asked}. lastseen keeps trying, with ${count(this.queue.size, 'event')} waiting.`,
    );
  }

  #noteSuccess(events: number): void {
    const { clock, log } = this.#parts;
    if (this.record.accepted(events, clock.now())) log.info(`${this.#webhook.label} accepts events again.`);
  }

  #onRefused(first: Notice, batch: readonly Delivery[], { kind, cause }: Outcome, answer: Answer): void {
    const { clock, log } = this.#parts;
    this.#failures = 0;
    if (kind === 'bad-message' && batch.length > 1) return this.#batching.shrinkTo(Math.ceil(batch.length / 2));
    const isRepeat = batch.every(({ refusal }) => refusal?.cause === cause);
    const isNewCause = this.record.failed(cause, clock.now(), isRepeat && kind !== 'bad-webhook');
    this.queue.refuse(batch, cause, clock.now(), kind === 'failed' ? LONGEST_BACKOFF : undefined);
    const rest = kind === 'bad-webhook' ? this.#format.restAfterRefusal?.(answer) : undefined;
    if (rest) {
      this.#pacing.leaveAlone(clock.now() + rest);
      this.record.failsUntil(clock.now() + rest);
    }
    const isNews = kind === 'bad-webhook' ? isNewCause : !isRepeat;
    const what = batch.length === 1 ? `"${title(first)}"` : count(batch.length, 'event');
    if (isNews)
      log.error(`${this.#webhook.label} refused ${what} (${cause}). lastseen keeps trying: check the webhook.`);
  }

  #skipUnreadable(delivery: Delivery): Promise<void> {
    const { clock, log } = this.#parts;
    this.#batching.chooseAfresh();
    this.queue.refuse([delivery], 'unreadable in the store', clock.now());
    log.error(`An event for ${this.#webhook.label} cannot be read back from the store. Check the disk.`);
    return Promise.resolve();
  }

  async #refresh(): Promise<void> {
    const { clock, send } = this.#parts;
    const webhook = this.#parts.unlock(this.#webhook);
    this.#refreshAt = clock.now() + (this.#format.refreshEvery ?? Infinity);
    for (const [first, ...rest] of chunks(this.#parts.openOutages(this.#webhook), LARGEST_BATCH)) {
      if (!first) return;
      const { answer } = await this.#poster.post([first, ...rest], webhook, (request) =>
        send(request, webhook.key, []),
      );
      const { kind, cause } = readAnswer(answer, webhook, clock.wall());
      this.#lastStatus = answer.status;
      // The alerts are far from lapsing, but the receiver counts as failing until it has been tried again.
      if (kind === 'failed') this.#refreshAt = clock.now() + REFRESH_RETRY;
      if (kind !== 'accepted') return this.#noteFailure(cause);
      if (this.queue.size === 0) this.#noteSuccess(0);
    }
  }
}
