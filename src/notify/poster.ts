import type { Webhook } from '../config/model.js';
import type { Answer, Request } from '../system/outgoing/request.js';
import { CLOCK_TOLERANCE, type Notices } from './format.js';
import { buildRequest, FORMATS } from './request.js';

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

  constructor(wall: () => number) {
    this.#wall = wall;
  }

  async post(notices: Notices, webhook: Webhook, send: Send): Promise<Posted> {
    const posted = await this.#postOnce(notices, webhook, send);
    const lead = this.#wall() - Date.parse(String(posted.answer.headers.date));
    if (!FORMATS[webhook.format].goesByItsClock || !(Math.abs(lead - this.#lead) > CLOCK_TOLERANCE)) return posted;
    // It has misread the times that it just got.
    this.#lead = lead;
    return posted.answer.status < 300 ? this.#postOnce(notices, webhook, send) : posted;
  }

  async #postOnce(notices: Notices, webhook: Webhook, send: Send): Promise<Posted> {
    const { carries, request } = buildRequest(notices, webhook, this.#wall(), this.#lead);
    return { carries, answer: await send(request, carries) };
  }
}
