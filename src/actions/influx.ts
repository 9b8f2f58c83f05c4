import { existsSync } from 'node:fs';
import type { InfluxAction } from '../config/model.js';
import type { Send } from '../system/outgoing/request.js';
import type { Log } from '../system/log.js';
import type { Account } from '../system/privileges.js';
import type { Context } from './context.js';
import { InfluxBackup } from './influx-backup.js';
import { Claim } from './influx-claim.js';
import { InfluxServer } from './influx-server.js';
import { InfluxStream } from './influx-stream.js';
import { destinationOf, toPoint, type Destination } from './line-protocol.js';
import { PLACEHOLDER } from './placeholders.js';
import { placeOf, type FilePlace } from './safe-file.js';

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
      stream.server.follow(actions);
      stream.backup?.claim.follow(actions);
    }
  }

  /** Replays what an earlier run has left, since the action may not run again for weeks. */
  resume(action: InfluxAction, account: Account | undefined): void {
    const { endpoint, backupPath } = action;
    if (backupPath === undefined || (endpoint + backupPath).search(PLACEHOLDER) >= 0) return;
    const place = placeOf(backupPath);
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
    const key = [action.origin, action.otherOrigin, path, action.authorization, place?.path].join('\n');
    const known = this.#streams.get(key);
    if (known) return known;
    const backup = place && new InfluxBackup(place, account, new Claim(action, path));
    backup?.claim.follow(this.#actions);
    const stream = new InfluxStream(new InfluxServer(path, action, this.#send, this.#log), backup, precision);
    this.#streams.set(key, stream);
    return stream;
  }
}
