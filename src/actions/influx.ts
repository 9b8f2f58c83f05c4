import { digest } from '../common/digest.js';
import { SECOND } from '../common/duration.js';
import { messageOf } from '../common/errors.js';
import { retimed } from '../common/precision.js';
import type { Action, InfluxAction } from '../config/model.js';
import type { Send } from '../system/outgoing/request.js';
import type { Log } from '../system/log.js';
import type { Context } from './context.js';
import { InfluxBackup, LINES_PER_REQUEST } from './influx-backup.js';
import { InfluxServer } from './influx-server.js';
import { toPoint } from './line-protocol.js';
import { PLACEHOLDER } from './placeholders.js';
import { placeOf } from './safe-file.js';

const BATCH_EVERY = SECOND;
const RETRY_EVERY = 5 * SECOND;
const MOST_IN_MEMORY = 100_000;

/** An edit of the login or the precision leaves the database the same. Earlier versions went by the whole URL. */
function backupKeys(url: string): string[] {
  const database = new URL(url);
  for (const name of ['u', 'p', 'token', 'precision']) database.searchParams.delete(name);
  [database.username, database.password] = ['', ''];
  return [digest(database.href), digest(url)];
}

/** The lines bound for one endpoint. */
class Stream {
  #lines: string[] = [];
  #timer: NodeJS.Timeout | undefined;
  #flushing: Promise<void> | undefined;
  /** An earlier run may have left some. */
  #hasBacklog = true;

  constructor(
    readonly server: InfluxServer,
    readonly backup: InfluxBackup | undefined,
    readonly precision: string | undefined,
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
      if (!(await this.server.write(batch))) {
        await this.#keep();
        return false;
      }
      this.#lines.splice(0, batch.length);
      if (batch.length < LINES_PER_REQUEST) break;
    }
    if (!this.backup || !this.#hasBacklog) return true;
    // While the server is away, an empty write finds that out without reading the whole backup.
    if (this.server.isTroubled && !(await this.server.write([]))) return false;
    // Another action, or this one before an edit, may have written them in another precision.
    this.#hasBacklog = !(await this.backup
      .replay((lines) => this.server.write(lines.map((line) => retimed(line, this.precision))))
      .catch((error: unknown) => this.server.complain(`cannot replay its backup: ${messageOf(error)}`)));
    return !this.#hasBacklog;
  }

  async #keep(): Promise<void> {
    if (!this.backup || this.#lines.length === 0) return;
    const lines = this.#lines.splice(0);
    this.#hasBacklog = true;
    await this.backup.append(lines).catch((error: unknown) => {
      this.#lines = [...lines, ...this.#lines].slice(-MOST_IN_MEMORY);
      this.server.complain(`cannot write its backup: ${messageOf(error)}`);
    });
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
    for (const [key, stream] of this.#streams) {
      if (stream.isIdle) this.#streams.delete(key);
      else stream.server.follow(this.#actions);
    }
  }

  write(action: InfluxAction, { values, account }: Context): void {
    const { path, precision, line } = toPoint(action, values, Date.now());
    const url = (action.otherOrigin ?? action.origin) + path;
    const place = action.backupPath === undefined ? undefined : placeOf(action.backupPath, values);
    const key = [action.origin, url, action.authorization, place?.path].join('\n');
    const stream =
      this.#streams.get(key) ??
      new Stream(
        new InfluxServer(path, action, this.#send, this.#log),
        place && new InfluxBackup(place, account, backupKeys(url), this.#sharesBackup(action)),
        precision,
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
