import { existsSync } from 'node:fs';
import type { Values } from '../common/placeholders.js';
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
  readonly #retiring = new Set<InfluxStream>();
  #actions: readonly InfluxAction[] = [];

  constructor(send: Send, log: Log) {
    this.#send = send;
    this.#log = log;
  }

  configure(actions: readonly InfluxAction[]): void {
    this.#actions = actions;
    for (const [key, stream] of this.#streams) {
      stream.backup?.claim.follow(actions);
      const isReplaced = stream.backup?.claim.isReplacedIn(actions) ?? false;
      if (stream.isIdle || isReplaced) this.#streams.delete(key);
      if (isReplaced) void this.#retire(stream);
      else stream.server.follow(actions);
    }
  }

  /** Replays what an earlier run has left, since the action may not run again for weeks. */
  resume(action: InfluxAction, account: Account | undefined): void {
    const { endpoint, backupPath } = action;
    if (backupPath === undefined || (endpoint + backupPath).search(PLACEHOLDER) >= 0) return;
    const place = placeOf(backupPath);
    if (existsSync(place.path))
      void this.#streamFor(action, destinationOf(action, endpoint), place, { account, values: {} }).replay();
  }

  write(action: InfluxAction, { values, account }: Context): void {
    const point = toPoint(action, values, Date.now());
    const place = action.backupPath === undefined ? undefined : placeOf(action.backupPath, values);
    this.#streamFor(action, point, place, { account, values }).add(point.line);
  }

  async close(): Promise<void> {
    await Promise.all([...this.#streams.values(), ...this.#retiring].map((stream) => stream.close()));
  }

  /** Its last request may hang until after its successor has read the backup. */
  async #retire(stream: InfluxStream): Promise<void> {
    this.#retiring.add(stream);
    await stream.retire();
    this.#retiring.delete(stream);
    for (const other of this.#streams.values())
      if (other.backup?.place.path === stream.backup?.place.path) void other.replay();
  }

  #streamFor(
    action: InfluxAction,
    { path, precision }: Destination,
    place: FilePlace | undefined,
    { account, values }: { readonly account: Account | undefined; readonly values: Partial<Values> },
  ): InfluxStream {
    const key = [action.origin, action.otherOrigin, path, action.authorization, place?.path].join('\n');
    const known = this.#streams.get(key);
    if (known) return known;
    const backup = place && new InfluxBackup(place, account, new Claim(action, path, values, this.#actions));
    const stream = new InfluxStream(new InfluxServer(path, action, this.#send, this.#log), backup, precision);
    this.#streams.set(key, stream);
    return stream;
  }
}
