import { createHmac } from 'node:crypto';
import { digest } from '../common/digest.js';
import { SECOND } from '../common/duration.js';
import type { Webhook, WebhookFormat } from '../config/model.js';
import type { HttpRequest } from '../system/http-client.js';
import type { Format, Notices } from './format.js';
import { alertmanager } from './formats/alertmanager.js';
import { discord } from './formats/discord.js';
import { json } from './formats/json.js';
import { ntfy } from './formats/ntfy.js';
import { pagerduty } from './formats/pagerduty.js';
import { slack } from './formats/slack.js';
import { teams } from './formats/teams.js';

export const FORMATS: Readonly<Record<WebhookFormat, Format>> = {
  json,
  slack,
  discord,
  teams,
  ntfy,
  pagerduty,
  alertmanager,
};

export const REQUEST_TIMEOUT = 10 * SECOND;

/** By the Standard Webhooks specification. */
function signature(secret: Uint8Array, id: string, body: string, wall: number): Record<string, string> {
  const timestamp = String(Math.floor(wall / SECOND));
  const signed = createHmac('sha256', secret).update(`${id}.${timestamp}.${body}`).digest('base64');
  return { 'webhook-timestamp': timestamp, 'webhook-signature': `v1,${signed}` };
}

/** The request for as many of the notices as one message carries. */
export function buildRequest(
  notices: Notices,
  webhook: Webhook,
  wall: number,
): { carries: number; request: HttpRequest } {
  const { carries, body, url = webhook.url, headers } = FORMATS[webhook.format].render(notices, webhook, wall);
  const id = carries === 1 ? notices[0].id : digest(notices.slice(0, carries).map((notice) => notice.id));
  const signed = webhook.secret && signature(webhook.secret, id, body, wall);
  return {
    carries,
    request: {
      method: 'POST',
      url,
      body,
      timeout: REQUEST_TIMEOUT,
      headers: { 'content-type': 'application/json', ...headers, ...webhook.headers, 'webhook-id': id, ...signed },
    },
  };
}
