import { newId } from '../common/digest.js';
import type { Webhook } from '../config/model.js';
import { keyOf, type Fleet } from '../monitor/monitor.js';
import type { Transition } from '../monitor/transition.js';
import type { Delivery } from '../notify/backlog.js';
import type { Receivers } from '../notify/receivers.js';
import type { DoneRecord } from './ledger.js';
import type { Directory } from './report.js';

/** The newest event of one monitor that this node has delivered to one receiver. */
export interface Receipt {
  readonly receiver: string;
  readonly monitor: number;
  /** 0 once the ledger has contradicted it. */
  readonly turn: number;
  readonly seq: number;
}

/** Alertmanager merges what several senders tell it, and expects each of them to tell it everything. */
export function takesFromEveryNode({ format }: Webhook): boolean {
  return format === 'alertmanager';
}

/** Every node holds every event until some node has delivered it. This passes that news both ways. */
export class Receipts {
  readonly #unshared = new Map<string, Receipt>();
  readonly #fleet: Fleet;
  readonly #receivers: Receivers;

  constructor(fleet: Fleet, receivers: Receivers, stored: readonly Receipt[]) {
    this.#fleet = fleet;
    this.#receivers = receivers;
    for (const receipt of stored) this.#note(receipt);
  }

  get size(): number {
    return this.#unshared.size;
  }

  list(): Receipt[] {
    return [...this.#unshared.values()];
  }

  delivered(webhook: Webhook, accepted: readonly Delivery[]): void {
    if (takesFromEveryNode(webhook)) return;
    for (const { monitor, turn, seq } of accepted)
      if (turn > 0) this.#note({ receiver: webhook.key, monitor, turn, seq });
  }

  toRecord(receipts: readonly Receipt[]): DoneRecord {
    const marks = receipts.flatMap(({ receiver, monitor, turn }) => {
      const spec = this.#fleet.byId(monitor)?.spec;
      return spec && turn > 0 ? [[receiver, keyOf(spec), turn] as const] : [];
    });
    return { kind: 'done', id: newId(), marks };
  }

  shared(receipts: readonly Receipt[]): void {
    for (const receipt of receipts) {
      const key = `${receipt.receiver} ${receipt.monitor}`;
      if (this.#unshared.get(key) === receipt) this.#unshared.delete(key);
    }
  }

  /** Withdraws the deliveries of turns that another node's took the place of. */
  withdraw(lost: readonly Transition[]): void {
    if (lost.length === 0) return;
    const seqs = new Set(lost.map(({ seq }) => seq));
    const monitors = lost.map(({ monitor }) => monitor);
    for (const { queue } of this.#receivers.all) queue.remove(({ seq }) => seqs.has(seq), monitors);
    for (const receipt of this.#unshared.values()) if (seqs.has(receipt.seq)) this.#note({ ...receipt, turn: 0 });
  }

  /** Removes what other nodes have delivered. */
  take(records: readonly DoneRecord[], directory: Directory): void {
    const marks = records.flatMap((record) => record.marks);
    for (const { queue, webhook } of this.#receivers.all) {
      const doneUpTo = new Map<number, number>();
      for (const [receiver, monitor, turn] of marks) {
        const id = receiver === webhook.key ? directory.find(monitor)?.id : undefined;
        if (id !== undefined) doneUpTo.set(id, Math.max(turn, doneUpTo.get(id) ?? 0));
      }
      if (doneUpTo.size === 0 || takesFromEveryNode(webhook)) continue;
      queue.remove(({ monitor, turn }) => turn > 0 && turn <= (doneUpTo.get(monitor) ?? 0), [...doneUpTo.keys()]);
    }
  }

  #note(receipt: Receipt): void {
    this.#unshared.set(`${receipt.receiver} ${receipt.monitor}`, receipt);
  }
}
