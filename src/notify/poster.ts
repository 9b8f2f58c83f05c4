import { SECOND } from '../common/duration.js';
import { serverOf } from '../common/server-url.js';
import type { Webhook } from '../config/model.js';
import type { Answer, Request } from '../system/outgoing/request.js';
import { CLOCK_TOLERANCE, type Notices } from './format.js';
import { buildRequest, FORMATS } from './request.js';

const TIME_TO_ASK = 3 * SECOND;

export interface Posted {
  /** How many of the notices, from the first, were sent. */
  readonly carries: number;
  readonly answer: Answer;
}

type Send = (request: Request, carries: number) => Promise<Answer>;

/** Sends one receiver's messages. Where that judges their times by its own clock, its `Date` header says how far off that is. */
export class Poster {
  readonly #wall: () => number;
  /** How far this machine's clock is ahead of the receiver's. */
  #lead = 0;
  #hasAsked = false;

  constructor(wall: () => number) {
    this.#wall = wall;
  }

  async post(notices: Notices, webhook: Webhook, send: Send): Promise<Posted> {
    if (!FORMATS[webhook.format].goesByItsClock) return this.#postOnce(notices, webhook, send);
    if (!this.#hasAsked) await this.#askForTime(webhook, send);
    const posted = await this.#postOnce(notices, webhook, send);
    const hasMisreadTimes = this.#learnFrom(posted.answer);
    return hasMisreadTimes && posted.answer.status < 300 ? this.#postOnce(notices, webhook, send) : posted;
  }

  /** An alert that arrives expired pages nobody, and its correction then waits for the group's next interval. */
  async #askForTime({ url, ca, verifyTls }: Webhook, send: Send): Promise<void> {
    const answer = await send({ method: 'HEAD', url: serverOf(url), timeout: TIME_TO_ASK, ca, verifyTls }, 0);
    this.#hasAsked = answer.status !== 0 || answer.wasConnected === true;
    this.#learnFrom(answer);
  }

  /** Says whether the clocks differ otherwise than was thought. */
  #learnFrom({ headers }: Answer): boolean {
    const lead = this.#wall() - Date.parse(String(headers.date));
    const isNews = Math.abs(lead - this.#lead) > CLOCK_TOLERANCE;
    if (isNews) this.#lead = lead;
    return isNews;
  }

  async #postOnce(notices: Notices, webhook: Webhook, send: Send): Promise<Posted> {
    const { carries, request } = buildRequest(notices, webhook, this.#wall(), this.#lead);
    return { carries, answer: await send(request, carries) };
  }
}
