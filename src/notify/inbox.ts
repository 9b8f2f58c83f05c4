import { digest } from '../common/digest.js';
import type { Webhook } from '../config/model.js';

/** Stands for the URL of a webhook that only another node of a cluster has. */
export const LOCKED = 'http://locked.invalid';

export function isLocked({ url }: Pick<Webhook, 'url'>): boolean {
  return url.startsWith(LOCKED);
}

function placeOf({ url, format, destination }: Webhook): string {
  const { pathname, search, searchParams } = new URL(url);
  if (format === 'email') return destination;
  if (format === 'pushover') return searchParams.get('user') ?? search;
  return format === 'template' || format === 'gotify' ? pathname : pathname + search;
}

/**
 * The same for webhooks that may reach one inbox: a proxy and the server behind it, two tokens that may be one user's, or
 * two lists of a user's devices.
 */
export function inboxOf(webhook: Webhook): string {
  return webhook.inbox ?? digest(webhook.format, placeOf(webhook), webhook.routingKey);
}
