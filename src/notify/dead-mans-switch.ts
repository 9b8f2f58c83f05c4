import type { Config } from '../config/model.js';
import type { Send } from '../system/http-client.js';
import type { Log } from '../system/log.js';
import { REQUEST_TIMEOUT } from './request.js';

/** It has no timer of its own: only a cycle that really ran can make it call. */
export class DeadMansSwitch {
  readonly #send: Send;
  readonly #log: Log;
  #calledAt = -Infinity;
  #isCalling = false;
  #trouble: string | undefined;

  constructor(send: Send, log: Log) {
    this.#send = send;
    this.#log = log;
  }

  async feed(settings: Config['deadMansSwitch'], now: number): Promise<void> {
    if (!settings || this.#isCalling || now - this.#calledAt < settings.interval) return;
    this.#isCalling = true;
    this.#calledAt = now;
    const { status, body } = await this.#send({ method: 'GET', url: settings.url, timeout: REQUEST_TIMEOUT });
    this.#isCalling = false;
    const trouble = status >= 200 && status < 300 ? undefined : status === 0 ? body : `HTTP ${status}`;
    if (trouble !== undefined && trouble !== this.#trouble)
      this.#log.warn(`The DeadMansSwitch call failed (${trouble}). Check its URL.`);
    this.#trouble = trouble;
  }
}
