import { digest } from '../common/digest.js';
import { SECOND } from '../common/duration.js';
import { messageOf } from '../common/errors.js';
import type { Action, InfluxAction } from '../config/model.js';
import type { Send } from '../system/http-client.js';
import type { Log } from '../system/log.js';
import type { Context } from './context.js';
import { InfluxBackup, LINES_PER_REQUEST } from './influx-backup.js';
import { toPoint } from './line-protocol.js';
import { PLACEHOLDER } from './placeholders.js';
import { placeOf } from './safe-file.js';

const BATCH_EVERY = SECOND;
const RETRY_EVERY = 5 * SECOND;
const MOST_IN_MEMORY = 100_000;

/** The lines bound for one endpoint. */
class Stream {
  #lines: string[] = [];
  #timer: NodeJS.Timeout | undefined;
  #flushing: Promise<void> | undefined;
  /** An earlier run may have left some. */
  #hasBacklog = true;
  #trouble: string | undefined;

  constructor(
    readonly url: string,
    readonly action: InfluxAction,
    readonly backup: InfluxBackup | undefined,
    readonly send: Send,
    readonly log: Log,
  ) {}

  get isIdle(): boolean {
    return !this.#timer && !this.#flushing;
  }

  add(line: string): void {
    if (this.#lines.push(line) > MOST_IN_MEMORY) this.#lines.splice(0, LINES_PER_REQUEST);
    this.#flushAfter(BATCH_EVERY);
  }

  /** At a stop there is no time to wait for a server, so the lines go to the backup if there is one. */
  async close(): Promise<void> {
    clearTimeout(this.#timer);
    await (this.backup && this.#lines.length > 0 ? this.#keep() : this.#flush());
  }

  #flushAfter(delay: number): void {
    if (!this.isIdle) return;
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      this.#flushing = this.#flush().then((isDone) => {
        this.#flushing = undefined;
        if (!isDone || this.#lines.length > 0) this.#flushAfter(isDone || this.backup ? BATCH_EVERY : RETRY_EVERY);
      });
    }, delay);
  }

  async #flush(): Promise<boolean> {
    while (this.#lines.length > 0) {
      const batch = this.#lines.slice(0, LINES_PER_REQUEST);
      if (!(await this.#post(batch))) {
        await this.#keep();
        return false;
      }
      this.#lines.splice(0, batch.length);
      if (batch.length < LINES_PER_REQUEST) break;
    }
    if (!this.backup || !this.#hasBacklog) return true;
    // While the server is away, an empty write finds that out without reading the whole backup.
    if (this.#trouble !== undefined && !(await this.#post([]))) return false;
    this.#hasBacklog = !(await this.backup
      .replay(this.#post)
      .catch((error: unknown) => this.#complain(`cannot replay its backup: ${messageOf(error)}`)));
    return !this.#hasBacklog;
  }

  async #keep(): Promise<void> {
    if (!this.backup || this.#lines.length === 0) return;
    const lines = this.#lines.splice(0);
    this.#hasBacklog = true;
    await this.backup.append(lines).catch((error: unknown) => {
      this.#lines = [...lines, ...this.#lines].slice(-MOST_IN_MEMORY);
      this.#complain(`cannot write its backup: ${messageOf(error)}`);
    });
  }

  /** Says whether the lines are dealt with, for better or worse. */
  readonly #post = async (lines: readonly string[]): Promise<boolean> => {
    const { authorization, timeout } = this.action;
    const headers = { 'content-type': 'text/plain; charset=utf-8', ...(authorization && { authorization }) };
    const { status, body } = await this.send({
      method: 'POST',
      url: this.url,
      headers,
      body: lines.join('\n'),
      timeout,
    });
    const isRejected = status === 400 || status === 422;
    if (isRejected && lines.length > 0)
      this.#complain(
        `had lines rejected (HTTP ${status}), which are dropped. Check Linedata, as in: ${lines[0]?.split(' ')[0]} …`,
      );
    else if (isRejected || (status >= 200 && status < 300)) this.#trouble = undefined;
    else return this.#complain(`failed (${status === 0 ? body : `HTTP ${status}`}). Its lines are kept`);
    return true;
  };

  #complain(trouble: string): false {
    if (trouble !== this.#trouble) this.log.warn(`The influx action for ${this.action.origin} ${trouble}.`);
    this.#trouble = trouble;
    return false;
  }
}

/** Batches the lines of all influx actions. */
export class Influx {
  readonly #send: Send;
  readonly #log: Log;
  readonly #streams = new Map<string, Stream>();
  #actions: readonly InfluxAction[] = [];

  constructor(send: Send, log: Log) {
    this.#send = send;
    this.#log = log;
  }

  configure(actions: readonly Action[]): void {
    this.#actions = actions.filter((action) => action.kind === 'influx');
    for (const [key, stream] of this.#streams) if (stream.isIdle) this.#streams.delete(key);
  }

  write(action: InfluxAction, { values, account }: Context): void {
    const { url, line } = toPoint(action, values, Date.now());
    const place = action.backupPath === undefined ? undefined : placeOf(action.backupPath, values);
    const key = [url, action.authorization, place?.path].join('\n');
    const stream =
      this.#streams.get(key) ??
      new Stream(
        url,
        action,
        place && new InfluxBackup(place, account, digest(url), this.#sharesBackup(action)),
        this.#send,
        this.#log,
      );
    this.#streams.set(key, stream);
    stream.add(line);
  }

  async close(): Promise<void> {
    await Promise.all([...this.#streams.values()].map((stream) => stream.close()));
  }

  #sharesBackup({ origin, endpoint, backupPath }: InfluxAction): boolean {
    return (
      endpoint.search(PLACEHOLDER) >= 0 ||
      this.#actions.some(
        (other) => other.backupPath === backupPath && other.origin + other.endpoint !== origin + endpoint,
      )
    );
  }
}
