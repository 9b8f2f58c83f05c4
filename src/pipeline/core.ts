import type { Config, Webhook } from '../config/model.js';
import type { Listening } from '../monitor/listening.js';
import type { Monitor } from '../monitor/monitor.js';
import type { Standing } from '../monitor/standing.js';
import type { Transition } from '../monitor/transition.js';
import type { Watch, Witnesses } from '../monitor/watch.js';
import type { Outbox } from '../notify/outbox.js';
import type { Delivery } from '../notify/queue.js';
import type { OutboxRow, Store } from '../store/store.js';
import type { Clock } from '../system/clock.js';
import type { Send } from '../system/http-client.js';
import type { Log } from '../system/log.js';
import type { Fleet } from './fleet.js';
import type { Journal } from './journal.js';
import type { SilenceBook } from './silence-book.js';

/** The outside world, which a simulation replaces. */
export interface Parts {
  readonly clock: Clock;
  readonly log: Log;
  readonly store: Store;
  readonly send: Send;
  readonly random: () => number;
  readonly newId: () => string;
  readonly isVerbose: boolean;
  readonly sockets: { drain(): void; drops(): number };
}

/** The hooks through which several nodes act as one. */
export interface Sharing extends Witnesses {
  /** Claims a stored outbox row that is not a webhook's. */
  restore(row: OutboxRow): boolean;
  /** A turn, which other nodes may have decided too, and only one may record. */
  recorded(transition: Transition): void;
  mayDeliver(webhook: Webhook, delivery: Delivery): boolean;
  answered(webhook: Webhook, accepted: readonly Delivery[]): void;
  reconfigured(): void;
  cycled(): void;
}

/** A running pipeline, as the parts around it see it. */
export interface Core {
  readonly parts: Parts;
  /** On the timeline that stored times use. */
  readonly clock: Clock;
  readonly config: Config;
  readonly store: Store;
  readonly fleet: Fleet;
  readonly watch: Watch;
  readonly outbox: Outbox;
  readonly journal: Journal;
  readonly silences: SilenceBook;
  readonly listening: Listening;
  readonly sharing: Sharing | undefined;
  /** Whether cycles are running and packets are not being dropped. */
  readonly isListening: boolean;
  readonly cycles: number;
  readonly onCheck: ((monitor: Monitor, before: Standing) => void) | undefined;
  readonly breathe: () => void;
}
