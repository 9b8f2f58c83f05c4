import { digest } from '../../common/digest.js';
import { DAY } from '../../common/duration.js';
import type { Webhook } from '../../config/model.js';
import { inboxOf, isLocked, LOCKED } from '../../notify/inbox.js';
import { fromSaved, toSaved, type SavedWebhook } from '../../notify/receivers.js';
import type { Store } from '../../store/store.js';

/** A removed webhook is tried for a day, from the end of a rollout. */
const KEPT_FOR = 2 * DAY;

/** The webhook without its secrets. Two with the same URL and headers still compare as one receiver. */
export function locked(webhook: Webhook): Webhook {
  if (isLocked(webhook)) return webhook;
  const url = `${LOCKED}/${digest(webhook.url, webhook.headers)}`;
  const secrets = {
    headerNames: undefined,
    secret: undefined,
    routingKey: undefined,
    ca: undefined,
    addresses: undefined,
    template: undefined,
  };
  return { ...webhook, url, inbox: inboxOf(webhook), headers: {}, ...secrets };
}

/** The webhooks that this node's file has, or had lately. Only a node that has one can deliver to it. */
export class Keyring {
  readonly #store: Store;
  readonly #kept = new Map<string, { readonly webhook: Webhook; readonly removedAt?: number | undefined }>();

  /** `store` is the node's own. `earlier` are those that it had as a single receiver. */
  constructor(store: Store, earlier: readonly SavedWebhook[]) {
    this.#store = store;
    for (const saved of (store.getSealed('keyring') as SavedWebhook[] | undefined) ?? earlier)
      this.#kept.set(saved.webhook.key, { ...saved, webhook: fromSaved(saved) });
  }

  get keys(): string[] {
    return [...this.#kept.keys()];
  }

  follow(webhooks: readonly Webhook[], now: number): void {
    for (const [key, { webhook, removedAt = now }] of this.#kept) {
      if (now - removedAt < KEPT_FOR) this.#kept.set(key, { webhook, removedAt });
      else this.#kept.delete(key);
    }
    for (const webhook of webhooks) this.#kept.set(webhook.key, { webhook });
    const saved = [...this.#kept.values()].map(({ webhook, removedAt }) => toSaved(webhook, removedAt));
    this.#store.putSealed('keyring', saved);
  }

  unlock(webhook: Webhook): Webhook {
    return this.#kept.get(webhook.key)?.webhook ?? webhook;
  }
}
