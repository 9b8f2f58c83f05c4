import { append } from '../common/lists.js';
import { count } from '../common/text.js';
import type { Webhook } from '../config/model.js';
import type { Transition } from '../monitor/transition.js';
import type { OutboxRow, Refusal, Store } from '../store/store.js';
import { Courier, type CourierParts } from './courier.js';
import { OUTBOX_BOUND, Queue, type Delivery } from './queue.js';
import { wants } from './request.js';

function toDelivery({ seq, monitor, memo, notice }: Transition, refusal: Refusal | undefined): Delivery {
  return {
    seq,
    monitor,
    turn: notice?.reason === 'step' || notice?.kind === 'daemon' ? 0 : memo.turn,
    notice,
    refusal,
  };
}

/** Which of a monitor's webhooks stand in for one that is gone. The others have their own copy of the event. */
function heirsOf(
  gone: string,
  meantFor: readonly string[],
  current: readonly Webhook[],
  before: readonly string[],
): Webhook[] {
  const isNew = ({ key }: Webhook): boolean => !before.includes(key);
  const candidates = current.filter((webhook) => isNew(webhook) || !meantFor.includes(webhook.key));
  const inItsPlace = candidates.filter((webhook) => webhook === current[meantFor.indexOf(gone)]);
  return [inItsPlace, candidates.filter(isNew)].find((heirs) => heirs.length > 0) ?? candidates;
}

/** Events that no receiver has accepted yet, with a courier for each receiver. */
export class Outbox {
  readonly couriers = new Map<string, Courier>();
  /** Events given up, at the bound or with a removed webhook. */
  dropped = 0;
  readonly #store: Store;
  readonly #parts: CourierParts;
  readonly #queues = new Map<string, Queue>();

  constructor(store: Store, parts: CourierParts) {
    this.#store = store;
    this.#parts = parts;
  }

  restore({ transition, receiver, refusal }: OutboxRow): void {
    // A row without a notice waited for a cluster that this node has left.
    if (transition.notice) this.#queue(receiver).restore(toDelivery(transition, refusal));
    else this.#store.endDelivery(transition.seq, receiver);
  }

  add(transition: Transition, receivers: readonly string[]): void {
    const { notice } = transition;
    for (const receiver of receivers) {
      const courier = this.couriers.get(receiver);
      if (!courier || !notice || !wants(courier.webhook, notice)) continue;
      courier.queue.retryNewestOf(transition.monitor);
      const dropped = courier.queue.add(toDelivery(transition, undefined));
      if (dropped === 0) continue;
      this.dropped += dropped;
      this.#parts.log.error(
        `More than ${OUTBOX_BOUND} events wait for ${courier.webhook.label}. The older ${dropped} were dropped, and each monitor's newest is kept.`,
      );
    }
  }

  /** Sends these again, unless they are waiting anyway. */
  repeat(receiver: string, transitions: readonly Transition[]): void {
    const courier = this.couriers.get(receiver);
    const wanted = transitions.filter(({ notice }) => courier && notice && wants(courier.webhook, notice));
    courier?.queue.adopt(wanted.map((transition) => toDelivery(transition, undefined)));
  }

  /** Takes a new set of receivers. What waited for one that is gone goes to the one that took its place. */
  configure(webhooks: readonly Webhook[], webhooksOf: (monitor: number) => readonly Webhook[]): void {
    const before = (this.#store.getJson('receivers') as string[] | undefined) ?? [];
    this.#store.putJson(
      'receivers',
      webhooks.map(({ key }) => key),
    );
    const previous = new Map(this.couriers);
    this.couriers.clear();
    for (const webhook of webhooks) {
      const courier = previous.get(webhook.key) ?? new Courier(webhook, this.#queue(webhook.key), this.#parts);
      courier.webhook = webhook;
      courier.startAfresh();
      this.couriers.set(webhook.key, courier);
    }
    for (const [key, queue] of this.#queues) {
      if (this.couriers.has(key)) continue;
      void previous.get(key)?.stop();
      this.#queues.delete(key);
      this.#reroute(
        key,
        queue.remove(() => true),
        before,
        webhooksOf,
      );
    }
  }

  wake(): void {
    for (const courier of this.couriers.values()) courier.wake();
  }

  async stop(): Promise<void> {
    await Promise.all([...this.couriers.values()].map((courier) => courier.stop()));
  }

  #queue(receiver: string): Queue {
    const queue = this.#queues.get(receiver) ?? new Queue(receiver, this.#store);
    this.#queues.set(receiver, queue);
    return queue;
  }

  #reroute(
    gone: string,
    deliveries: readonly Delivery[],
    before: readonly string[],
    webhooksOf: (monitor: number) => readonly Webhook[],
  ): void {
    const moves = new Map<string, Delivery[]>();
    let orphans = 0;
    for (const delivery of deliveries) {
      const notice = delivery.notice ?? this.#store.notice(delivery.seq);
      if (!notice || delivery.refusal?.retry === 'never') continue;
      const heirs = heirsOf(gone, notice.receivers, webhooksOf(delivery.monitor), before);
      for (const heir of heirs) if (wants(heir, notice)) append(moves, heir.key, delivery);
      if (heirs.length === 0) orphans++;
    }
    for (const [key, moved] of moves) this.#queue(key).adopt(moved);
    this.dropped += orphans;
    if (orphans > 0)
      this.#parts.log.warn(
        `Dropped ${count(orphans, 'event')} that waited for a webhook which is no longer configured.`,
      );
  }
}
