import { existsSync } from 'node:fs';
import { digest } from '../common/digest.js';
import type { InfluxAction } from '../config/model.js';
import type { Send } from '../system/outgoing/request.js';
import type { Log } from '../system/log.js';
import type { Account } from '../system/privileges.js';
import type { Context } from './context.js';
import { InfluxBackup } from './influx-backup.js';
import { InfluxServer } from './influx-server.js';
import { InfluxStream } from './influx-stream.js';
import { destinationOf, toPoint, type Destination } from './line-protocol.js';
import { PLACEHOLDER } from './placeholders.js';
import { fixedPlace, placeOf, type FilePlace } from './safe-file.js';

/** An edit of the login or the precision leaves the database the same. Earlier versions went by the whole URL. */
function backupKeys(url: string): string[] {
  const database = new URL(url);
  for (const name of ['u', 'p', 'token', 'precision']) database.searchParams.delete(name);
  [database.username, database.password] = ['', ''];
  return [digest(database.href), digest(url)];
}

/** Batches the lines of all influx actions. */
export class Influx {
  readonly #send: Send;
  readonly #log: Log;
  readonly #streams = new Map<string, InfluxStream>();
  #actions: readonly InfluxAction[] = [];

  constructor(send: Send, log: Log) {
    this.#send = send;
    this.#log = log;
  }

  configure(actions: readonly InfluxAction[]): void {
    this.#actions = actions;
    for (const [key, stream] of this.#streams) {
      if (stream.isIdle) this.#streams.delete(key);
      else stream.server.follow(this.#actions);
    }
  }

  /** Replays what an earlier run has left, since the action may not run again for weeks. */
  resume(action: InfluxAction, account: Account | undefined): void {
    const { endpoint, backupPath } = action;
    if (backupPath === undefined || (endpoint + backupPath).search(PLACEHOLDER) >= 0) return;
    const place = fixedPlace(backupPath);
    if (existsSync(place.path)) this.#streamFor(action, destinationOf(action, endpoint), place, account).wake();
  }

  write(action: InfluxAction, { values, account }: Context): void {
    const point = toPoint(action, values, Date.now());
    const place = action.backupPath === undefined ? undefined : placeOf(action.backupPath, values);
    this.#streamFor(action, point, place, account).add(point.line);
  }

  async close(): Promise<void> {
    await Promise.all([...this.#streams.values()].map((stream) => stream.close()));
  }

  #streamFor(
    action: InfluxAction,
    { path, precision }: Destination,
    place: FilePlace | undefined,
    account: Account | undefined,
  ): InfluxStream {
    const url = (action.otherOrigin ?? action.origin) + path;
    const key = [action.origin, url, action.authorization, place?.path].join('\n');
    const stream =
      this.#streams.get(key) ??
      new InfluxStream(
        new InfluxServer(path, action, this.#send, this.#log),
        place && new InfluxBackup(place, account, backupKeys(url), this.#sharesBackup(action)),
        precision,
      );
    this.#streams.set(key, stream);
    return stream;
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
