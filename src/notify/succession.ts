import { append, NONE } from '../common/lists.js';
import type { Webhook } from '../config/model.js';
import type { Monitor } from '../monitor/monitor.js';
import type { Notice } from '../monitor/transition.js';
import type { IncidentRow } from '../store/rows.js';
import type { Store } from '../store/store.js';
import { carryOn, mayHaveEnded, passOn, relieve, toHolder, unsentDown, withdrawRemoval } from './hand-over.js';
import type { Incidents } from './incidents.js';
import type { NewDelivery } from './queue.js';
import type { Receivers } from './receivers.js';
import type { Replacements } from './replacements.js';
import type { Sender } from './sender.js';

export interface SuccessionParts {
  readonly store: Pick<Store, 'announcement'>;
  readonly incidents: Incidents;
  readonly receivers: Receivers;
  monitorOf(id: number): Monitor | undefined;
  push(sender: Sender, delivery: NewDelivery): void;
  /** Of the monitor's open outage. */
  tell(monitor: Monitor, receiver: string, lastDetail: string | undefined): void;
  tellAgain(incident: IncidentRow): void;
}

/** Gives what waited for a webhook, and its open incidents, to the one that an edit has put in its place. */
export class Succession {
  readonly #parts: SuccessionParts;

  constructor(parts: SuccessionParts) {
    this.#parts = parts;
  }

  handOver(replacements: Replacements): void {
    for (const [id, holders] of this.#holders()) {
      const monitor = this.#parts.monitorOf(id);
      if (monitor) for (const sender of holders) withdrawRemoval(monitor, sender, this.#parts.incidents);
      this.#handOverOne(id, holders, replacements);
    }
  }

  /** After the `webhook` has taken a `removal`, which may have ended its successor's incident too. */
  mendAfter(webhook: Webhook, monitor: number, removal: Notice): void {
    const { incidents, receivers, store } = this.#parts;
    for (const row of incidents.of(monitor)) {
      const other = receivers.get(row.receiver);
      if (!other || !mayHaveEnded(removal, webhook, row, other, incidents)) continue;
      // Two that were on one route together are two receivers.
      const route = store.announcement(monitor, row.incident)?.notice?.receivers ?? NONE;
      if (!route.includes(webhook.key) || !route.includes(row.receiver)) this.#parts.tellAgain(row);
    }
  }

  /** By monitor: the webhooks with an event of it waiting, or its incident open. */
  #holders(): Map<number, Sender[]> {
    const { incidents, receivers } = this.#parts;
    const holders = new Map<number, Sender[]>();
    for (const sender of receivers.all) for (const id of sender.queue.monitors) append(holders, id, sender);
    for (const { monitor, receiver } of incidents.all()) {
      const sender = receivers.get(receiver);
      if (sender && !holders.get(monitor)?.includes(sender)) append(holders, monitor, sender);
    }
    return holders;
  }

  #handOverOne(id: number, holders: readonly Sender[], replacements: Replacements): void {
    const { incidents, receivers } = this.#parts;
    const routes = this.#parts.monitorOf(id)?.spec.policy.webhooks ?? NONE;
    if (holders.every(({ webhook }) => routes.some(({ key }) => key === webhook.key))) return;
    const successors = replacements.successorsOf(
      holders.map((sender) => toHolder(id, sender)),
      routes,
    );
    const backlogAt = ({ queue }: Sender): number => queue.deliveriesOf(id).length;
    // The one that is furthest behind has all that the others have, in order.
    for (const from of holders.toSorted((left, right) => backlogAt(right) - backlogAt(left))) {
      const { keys = NONE, isSameReceiver } = successors.get(from.webhook.key) ?? {};
      const heirs = keys.flatMap((key) => receivers.get(key) ?? []);
      const [first] = heirs;
      if (!first) continue;
      if (!isSameReceiver) this.#passOn(id, from, heirs);
      else for (const delivery of carryOn(id, from, first, incidents)) this.#parts.push(first, delivery);
    }
  }

  #passOn(id: number, from: Sender, heirs: readonly Sender[]): void {
    const { incidents } = this.#parts;
    const [monitor, keys] = [this.#parts.monitorOf(id), heirs.map(({ webhook }) => webhook.key)];
    const owed = monitor?.told.incident && unsentDown(id, from, incidents);
    for (const to of heirs) {
      for (const delivery of passOn(id, from, to, keys, incidents)) this.#parts.push(to, delivery);
      // A Down that waited needs no new check, which a recovery or a silence could forestall.
      if (owed && !incidents.find(id, to.webhook.key)) this.#parts.tell(monitor, to.webhook.key, owed.detail);
    }
    relieve(id, from, heirs, incidents);
  }
}
