import { DAY } from '../common/duration.js';
import { count } from '../common/text.js';
import type { Config, Webhook } from '../config/model.js';
import type { Store } from '../store/store.js';
import { inboxOf, isLocked } from './inbox.js';
import type { Incidents } from './incidents.js';
import { Queue } from './queue.js';
import { Replacements } from './replacements.js';
import { FORMATS } from './request.js';
import { Sender, type SenderParts } from './sender.js';
import { openingOf } from './wording.js';

/** A removed webhook is tried this long, for the ends of its incidents. */
const FAREWELL = DAY;

export interface SavedWebhook {
  readonly webhook: Omit<Webhook, 'secret'> & { readonly secret?: number[] | undefined };
  readonly removedAt?: number | undefined;
}

export function toSaved(webhook: Webhook, removedAt: number | undefined): SavedWebhook {
  return { webhook: { ...webhook, secret: webhook.secret && [...webhook.secret] }, removedAt };
}

export function fromSaved({ webhook }: SavedWebhook): Webhook {
  return { ...webhook, secret: webhook.secret && Uint8Array.from(webhook.secret) };
}

/** The same user's at that server, or else at another name for it. */
function findAccount(url: string, mailers: readonly Webhook[]): Webhook | undefined {
  const { username, hostname } = new URL(url);
  const sameUser = mailers.filter((it) => new URL(it.url).username === username);
  return sameUser.find((it) => new URL(it.url).hostname === hostname) ?? (username ? sameUser[0] : undefined);
}

/** A sender for each configured webhook, and for each removed one that has incidents left to close. */
export class Receivers {
  readonly #store: Store;
  readonly #parts: SenderParts;
  readonly #senders = new Map<string, Sender>();
  readonly #removedAt = new Map<string, number>();
  #configured: readonly Sender[] = [];
  #isSaved = false;

  /** Starts with those of the last run, since the file may have been edited while lastseen was stopped. */
  constructor(store: Store, parts: SenderParts) {
    this.#store = store;
    this.#parts = parts;
    for (const saved of (store.getSealed('webhooks') as SavedWebhook[] | undefined) ?? []) {
      this.#add(fromSaved(saved));
      if (saved.removedAt !== undefined) this.#removedAt.set(saved.webhook.key, saved.removedAt);
    }
  }

  /** In the order of the configuration. */
  get configured(): readonly Sender[] {
    return this.#configured;
  }

  get keys(): string[] {
    return this.#configured.map(({ webhook }) => webhook.key);
  }

  get all(): Iterable<Sender> {
    return this.#senders.values();
  }

  get removed(): Sender[] {
    return [...this.#removedAt.keys()].flatMap((key) => this.#senders.get(key) ?? []);
  }

  get(key: string): Sender | undefined {
    return this.#senders.get(key);
  }

  configure(webhooks: readonly Webhook[], alike: Config['alikeWebhooks'] = []): Replacements {
    const kept = new Set(webhooks.map(({ key }) => key));
    const gone = [...this.all].filter(({ webhook: { key } }) => !kept.has(key) && !this.#removedAt.has(key));
    const added = webhooks.filter(({ key }) => !this.#senders.has(key) || this.#removedAt.has(key));
    for (const sender of gone) {
      this.#removedAt.set(sender.webhook.key, this.#parts.clock.now());
      sender.reconfigure({ ...sender.webhook, label: `the removed ${sender.webhook.label}` });
    }
    this.#configured = webhooks.map((webhook) => {
      const sender = this.#senders.get(webhook.key) ?? this.#add(webhook);
      this.#removedAt.delete(webhook.key);
      // They are kept, and saved, in the order of the file.
      this.#senders.delete(webhook.key);
      this.#senders.set(webhook.key, sender);
      sender.reconfigure(webhook);
      return sender;
    });
    this.#isSaved = false;
    const goneWebhooks = gone.map(({ webhook }) => webhook);
    return new Replacements(goneWebhooks, this.#removedAt.keys(), added, webhooks, alike);
  }

  /** For a webhook that only another node had, and told of an outage. */
  addRemoved(webhook: Webhook): void {
    if (this.#senders.has(webhook.key)) return;
    this.#add(webhook);
    this.#removedAt.set(webhook.key, this.#parts.clock.now());
    this.#isSaved = this.#save();
  }

  /** Lets go of the removed webhooks that are done with, and returns their keys. */
  tidy(incidents: Incidents): string[] {
    const { clock, log } = this.#parts;
    const gone: string[] = [];
    for (const sender of this.removed) {
      const { key, label } = sender.webhook;
      const isFailing = sender.record.trouble !== undefined;
      if (isFailing && sender.webhook.format === 'pagerduty') this.#moveEnds(sender, incidents);
      // One that waits for its node has not failed.
      else if (isFailing && !isLocked(this.#parts.unlock(sender.webhook))) this.#dropMisleadingEnds(sender, incidents);
      const hasIncidents = (): boolean => incidents.all().some(({ receiver }) => receiver === key);
      const isGivenUp = clock.now() - (this.#removedAt.get(key) ?? 0) > FAREWELL;
      if (!isGivenUp && (sender.queue.size > 0 || hasIncidents())) continue;
      const left = sender.queue.remove(() => true).length;
      if (left > 0)
        log.warn(`After a day, ${label} has not taken the end of ${count(left, 'incident')}. Close them by hand.`);
      void sender.stop();
      this.#senders.delete(key);
      this.#removedAt.delete(key);
      this.#isSaved = false;
      gone.push(key);
    }
    if (!this.#isSaved) this.#isSaved = this.#save();
    return gone;
  }

  /** One routing key is one service, whatever the host. Alertmanager needs none of this, since its alerts lapse. */
  #moveEnds({ webhook, queue, isSending }: Sender, incidents: Incidents): void {
    const heir = this.#configured.find((other) => inboxOf(other.webhook) === inboxOf(webhook));
    if (!heir || isSending || heir.record.trouble !== undefined) return;
    for (const delivery of queue.monitors.flatMap((monitor) => queue.deliveriesOf(monitor))) {
      const { monitor, role } = delivery;
      const notice = role === 'ends' ? queue.noticeOf(delivery) : undefined;
      if (!notice || incidents.find(monitor, heir.webhook.key)?.key === openingOf(notice).key) continue;
      queue.remove((it) => it === delivery, [monitor]);
      heir.queue.add({ seq: this.#store.newSeq(), monitor, notice }, true);
    }
  }

  /** A removed webhook that is failing would deliver an end late, and so perhaps after another's Down in the same inbox. */
  #dropMisleadingEnds({ webhook, queue }: Sender, incidents: Incidents): void {
    // These have a key for each incident, and mail has a known recipient.
    if (FORMATS[webhook.format].isIncidentOnly || webhook.format === 'email') return;
    const { log } = this.#parts;
    const inbox = inboxOf(webhook);
    const verdicts = new Map<string, boolean>();
    const isAlike = (key: string): boolean => {
      const other = this.#removedAt.has(key) ? undefined : this.#senders.get(key);
      if (other && !verdicts.has(key)) verdicts.set(key, inboxOf(other.webhook) === inbox);
      return verdicts.get(key) ?? false;
    };
    const isOpenNearby = (monitor: number): boolean =>
      incidents.of(monitor).some(({ receiver, isMisled }) => !isMisled && isAlike(receiver));
    const dropped = queue.remove(() => true, queue.monitors.filter(isOpenNearby)).length;
    if (dropped > 0)
      log.warn(
        `Gave up the end of ${count(dropped, 'incident')} for ${webhook.label}, which is failing: a webhook that may be the same receiver has the outage open. If it is another, close them by hand.`,
      );
  }

  #add(webhook: Webhook): Sender {
    const parts = { ...this.#parts, unlock: (locked: Webhook) => this.#withLatestAccount(locked) };
    const sender = new Sender(webhook, new Queue(webhook.key, this.#store), parts);
    this.#senders.set(webhook.key, sender);
    return sender;
  }

  /** A removed recipient of mail shares an account with the others, which trying its old password could get locked. */
  #withLatestAccount(locked: Webhook): Webhook {
    const webhook = this.#parts.unlock(locked);
    if (webhook.format !== 'email' || !this.#removedAt.has(webhook.key)) return webhook;
    const configured = this.#configured.map((sender) => this.#parts.unlock(sender.webhook));
    const mailers = configured.filter(({ format }) => format === 'email');
    const { url, ca, verifyTls } = findAccount(webhook.url, mailers) ?? webhook;
    return { ...webhook, url, ca, verifyTls };
  }

  #save(): boolean {
    const saved = [...this.all].map(({ webhook }) => toSaved(webhook, this.#removedAt.get(webhook.key)));
    return this.#store.putSealed('webhooks', saved);
  }
}
