import type { Webhook } from '../config/model.js';
import type { Notice } from '../monitor/transition.js';

export type Notices = readonly [Notice, ...Notice[]];

export interface Message {
  /** How many of the notices, from the first, it carries. */
  readonly carries: number;
  readonly body: string;
  readonly url?: string;
  readonly headers?: Readonly<Record<string, string>>;
}

export interface Format {
  /** `wall` is the time of sending. */
  render(notices: Notices, webhook: Webhook, wall: number): Message;
  /** Whether it keeps incidents by a key, and takes only the notices that open, repeat or close one. */
  readonly isIncidentOnly?: boolean;
  /** Whether a message always carries one notice. */
  readonly isSingle?: boolean;
  /** The service's rate limit: a burst, then one message every so many milliseconds. */
  readonly pace?: { readonly burst: number; readonly every: number };
  /** How often open outages must be repeated, or the receiver forgets them. */
  readonly refreshEvery?: number;
  /** Whether the service bans a sender that keeps trying a webhook that it has refused. */
  readonly bansRetries?: boolean;
}
