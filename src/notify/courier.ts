import { MINUTE } from '../common/duration.js';
import { chunks } from '../common/lists.js';
import { count } from '../common/text.js';
import type { Webhook } from '../config/model.js';
import type { Notice } from '../monitor/transition.js';
import type { Cancel, Clock } from '../system/clock.js';
import type { Send } from '../system/http-client.js';
import type { Log } from '../system/log.js';
import { backoff, readAnswer, type Outcome } from './answer.js';
import type { Format } from './format.js';
import type { Delivery, Queue } from './queue.js';
import { buildRequest, FORMATS } from './request.js';
import { title } from './wording.js';

export interface CourierParts {
  readonly clock: Clock;
  readonly log: Log;
  readonly send: Send;
  readonly random: () => number;
  /** Whether this delivery is on disk, and this node's to send. */
  mayDeliver(webhook: Webhook, delivery: Delivery): boolean;
  /** The queue has changed after an answer. */
  onAnswer(webhook: Webhook, accepted: readonly Delivery[]): void;
  openOutages(webhook: Webhook): Notice[];
}

const LARGEST_BATCH = 500;
const FIRST_REFUSAL_RETRY = MINUTE / 6;
const REFUSAL_RETRY = 10 * MINUTE;
/** After this many server errors in a row, the fault may lie with the event, so others get a turn. */
const PATIENCE = 5;

/** Delivers to one receiver, one request at a time, so that its events stay in order and it delays no other. */
export class Courier {
  delivered = 0;
  failures = 0;
  /** Why the latest request was not accepted. */
  trouble: string | undefined;
  readonly #parts: CourierParts;
  readonly #format: Format;
  #sending: Promise<void> | undefined;
  #cancelWait: Cancel | undefined;
  #isStopped = false;
  #notBefore = 0;
  #isRateLimited = false;
  /** When the rate limit's allowance will be whole again. */
  #restedAt = 0;
  #retryRefusedAt = Infinity;
  #refusalRetries = 0;
  #refreshAt: number;
  /** A failed message is retried as it was, so that it keeps its id. */
  #retrySize: number | undefined;
  /** How many events still go one by one, to find which of a refused digest was at fault. */
  #singles = 0;

  constructor(
    public webhook: Webhook,
    readonly queue: Queue,
    parts: CourierParts,
  ) {
    this.#parts = parts;
    this.#format = FORMATS[webhook.format];
    this.#refreshAt = this.#format.refreshEvery === undefined ? Infinity : parts.clock.now();
  }

  /** Whether it has something to send, and is not sitting out a failure that another sender might not meet. */
  get isReady(): boolean {
    return (
      this.#sending !== undefined ||
      (this.queue.waiting.length > 0 && (this.#isRateLimited || this.#parts.clock.now() >= this.#notBefore))
    );
  }

  /** After a start or a reload, whatever was wrong may have been put right. */
  startAfresh(): void {
    if (this.#notBefore === Infinity) this.#notBefore = 0;
    this.#refusalRetries = 0;
    this.queue.retry(['later', 'on-reload']);
  }

  /** Sends whatever is due. Safe to call at any time. */
  readonly wake = (): void => {
    if (this.#sending || this.#isStopped) return;
    const { clock } = this.#parts;
    const now = clock.now();
    if (now >= this.#retryRefusedAt) this.#retryRefused();
    const [next] = this.queue.waiting;
    if (next ? !this.#parts.mayDeliver(this.webhook, next) : now < this.#refreshAt) return;
    const { burst = 1, every = 0 } = this.#format.pace ?? {};
    const wait = Math.max(this.#notBefore, this.#restedAt - (burst - 1) * every) - now;
    this.#cancelWait?.();
    this.#cancelWait = wait > 0 && wait < Infinity ? clock.after(wait, this.wake) : undefined;
    if (wait > 0) return;
    this.#sending = (next ? this.#deliver(next) : this.#refresh()).then(() => {
      // Counted from the answer, since the request may have reached the receiver only just before.
      this.#restedAt = Math.max(this.#restedAt, clock.now()) + every;
      this.#sending = undefined;
      this.wake();
    });
  };

  /** Resolves when the request under way, if any, has been answered. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    this.#cancelWait?.();
    await this.#sending;
  }

  async #deliver(first: Delivery): Promise<void> {
    const { clock, send } = this.#parts;
    const size = this.#singles > 0 || this.#format.isSingle ? 1 : (this.#retrySize ?? LARGEST_BATCH);
    const notice = this.queue.noticeOf(first);
    if (!notice) return this.#skipUnreadable(first);
    const notices: [Notice, ...Notice[]] = [notice];
    for (const delivery of this.queue.waiting.slice(1, size)) {
      const next = this.#parts.mayDeliver(this.webhook, delivery) && this.queue.noticeOf(delivery);
      if (!next) break;
      notices.push(next);
    }
    const { carries, request } = buildRequest(notices, this.webhook, clock.wall());
    const batch = this.queue.waiting.slice(0, carries);
    const answer = await send(request);
    const outcome = readAnswer(answer, this.webhook, clock.wall());
    this.#notBefore = clock.now() + outcome.wait;
    this.#isRateLimited = outcome.wait > 0;
    this.#retrySize = undefined;
    if (outcome.kind === 'failed') this.#onFailed(first, carries, outcome, answer.status);
    else {
      this.#singles = Math.max(0, this.#singles - 1);
      if (outcome.kind === 'accepted') this.#onAccepted(batch);
      else this.#onRefused(notice, batch, outcome, answer.status);
    }
    this.#parts.onAnswer(this.webhook, outcome.kind === 'accepted' ? batch : []);
  }

  #onAccepted(batch: readonly Delivery[]): void {
    this.queue.accept(batch);
    this.delivered += batch.length;
    if (this.trouble !== undefined) this.#parts.log.info(`${this.webhook.label} accepts events again.`);
    this.trouble = undefined;
    this.failures = 0;
    // The webhook works after all, so what it refused as a whole deserves another try.
    if (this.#retryRefusedAt < Infinity)
      this.#retryRefusedAt = Math.min(this.#retryRefusedAt, this.#parts.clock.now() + FIRST_REFUSAL_RETRY);
    else this.#refusalRetries = 0;
  }

  #onFailed(first: Delivery, size: number, { cause, wait }: Outcome, status: number): void {
    const { clock, log, random } = this.#parts;
    this.failures++;
    this.#notBefore =
      clock.now() + (wait > 0 && status === 429 ? wait : Math.max(wait, backoff(this.failures, random())));
    if (status === 500 && this.failures >= PATIENCE) this.queue.moveToBack(first.monitor);
    else this.#retrySize = size;
    if (cause !== this.trouble)
      log.warn(
        `${this.webhook.label} failed (${cause}). lastseen keeps trying, with ${count(this.queue.waiting.length, 'event')} waiting.`,
      );
    this.trouble = cause;
  }

  #onRefused(first: Notice, batch: readonly Delivery[], { kind, cause }: Outcome, status: number): void {
    const { clock, log } = this.#parts;
    this.failures = 0;
    if (kind === 'bad-message' && batch.length > 1) return void (this.#singles = batch.length);
    this.queue.refuse(batch, { cause, retry: kind === 'bad-message' ? 'on-reload' : 'later' });
    if (kind === 'bad-webhook') {
      // A proxy may answer 404 for a moment while what is behind it restarts.
      this.#retryRefusedAt = Math.min(
        this.#retryRefusedAt,
        clock.now() + Math.min(REFUSAL_RETRY, FIRST_REFUSAL_RETRY * 4 ** this.#refusalRetries),
      );
      if (this.#format.bansRetries) this.#notBefore = status === 404 ? Infinity : clock.now() + REFUSAL_RETRY;
    }
    const what = batch.length === 1 ? `"${title(first)}"` : count(batch.length, 'event');
    if (cause !== this.trouble || kind === 'bad-message')
      log.error(`${this.webhook.label} refused ${what} (${cause}). It is kept: correct the webhook, then reload.`);
    this.trouble = cause;
  }

  #skipUnreadable(delivery: Delivery): void {
    this.queue.refuse([delivery], { cause: 'unreadable in the store', retry: 'on-reload' });
    this.#parts.log.error(`An event for ${this.webhook.label} cannot be read back from the store. Check the disk.`);
  }

  #retryRefused(): void {
    this.#retryRefusedAt = Infinity;
    this.#refusalRetries++;
    this.queue.retry(['later']);
  }

  async #refresh(): Promise<void> {
    const { clock, send } = this.#parts;
    this.#refreshAt = clock.now() + (this.#format.refreshEvery ?? Infinity);
    for (const [first, ...rest] of chunks(this.#parts.openOutages(this.webhook), LARGEST_BATCH)) {
      const request = first && buildRequest([first, ...rest], this.webhook, clock.wall()).request;
      // A failure needs no retry: the next refresh comes long before the alerts lapse.
      if (!request || readAnswer(await send(request), this.webhook, clock.wall()).kind !== 'accepted') return;
    }
  }
}
