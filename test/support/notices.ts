import { buildRequest } from '../../src/notify/request.js';
import { load } from './config.js';
import { START } from './virtual-time.js';

export const notice = (name, more) => ({
  ...{ id: `id-${name}`, reason: 'down', name, kind: 'peer', tags: [] },
  ...{ newState: 'Down', prevState: 'Up', at: START, incident: 'i' },
  ...more,
});

export const loadWebhook = (Webhook, options) => load({ Webhook, Peers: [{ Name: 'a', Network: '::1' }] }, options);

/** The request that this webhook makes for the notices. */
export function requestFor(Webhook, notices, options) {
  const { carries, request } = buildRequest(notices, loadWebhook(Webhook, options).config.webhooks[0], START);
  return { carries, ...request };
}
