import type { Problem } from '../common/problem.js';
import type { Webhook } from '../config/model.js';
import type { Evidence } from '../monitor/evidence.js';
import type { Monitor } from '../monitor/monitor.js';
import type { Silence } from '../monitor/silences.js';
import type { Standing } from '../monitor/standing.js';
import type { Transition } from '../monitor/transition.js';
import type { Delivery } from '../notify/backlog.js';
import type { OutboxRow } from '../store/rows.js';
import type { Store } from '../store/store.js';
import type { Clock } from '../system/clock.js';
import type { Send } from '../system/http-client.js';
import type { Log } from '../system/log.js';

/** The outside world, which a simulation replaces. */
export interface Parts {
  readonly clock: Clock;
  readonly log: Log;
  readonly store: Store;
  readonly send: Send;
  readonly random: () => number;
  readonly newId: () => string;
  readonly isVerbose: boolean;
  readonly sockets: { drain(): void; drops(): number } & Pick<Evidence, 'ownGap'>;
  readonly hooks: Hooks;
}

/** What the pipeline asks of the parts around it. */
export interface Hooks {
  /** A monitor with actions has had a check. Says whether they want the next one even if it changes nothing. */
  checked(monitor: Monitor, before: Standing): boolean;
  probeNow(target: Monitor): void;
  /** What is wrong in those parts at this moment. */
  problems(): Problem[];
  cycled(): void;
  /** At least twice a second. */
  pulsed(): void;
}

/** How several nodes act as one. */
export interface Sharing {
  /** Whether every node that is present has this node's configuration. */
  readonly hasOneConfig: boolean;
  heardAt(index: number): number;
  /** Whether another node cannot yet confirm that the monitor is failing. */
  isDisputed(index: number): boolean;
  /** Claims a stored outbox row that is not a webhook's. */
  restore(row: OutboxRow): boolean;
  /** A turn, which other nodes may have decided too, and only one may record. */
  recorded(transition: Transition): void;
  /** A silence that a user has added or ended here. */
  ordered(silence: Silence): void;
  mayDeliver(webhook: Webhook, delivery: Delivery): boolean;
  answered(webhook: Webhook, accepted: readonly Delivery[]): void;
  reconfigured(): void;
  cycled(): void;
}
