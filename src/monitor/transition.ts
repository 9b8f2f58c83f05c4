import type { Reason } from './announce.js';
import type { Spec, Told } from './monitor.js';
import type { Settled } from './standing.js';

/** One event for the receivers. It is complete in itself, and its times are Unix milliseconds. */
export interface Notice {
  readonly id: string;
  readonly reason: Reason | 'test';
  readonly name: string;
  readonly kind: Spec['kind'];
  readonly tags: readonly string[];
  readonly newState: string;
  readonly prevState: string;
  readonly at: number;
  readonly lastSeen?: number | undefined;
  readonly source?: string | undefined;
  /** Shared by all the notices of one outage, its recovery included. */
  readonly incident?: string | undefined;
  readonly downFor?: number | undefined;
  readonly covers?: number | undefined;
  readonly detail?: string | undefined;
  /** The keys of the receivers that it was meant for. */
  readonly receivers: readonly string[];
}

/** The lasting part of a monitor. Its times are on the monotonic timeline. */
export interface Memo {
  readonly turn: number;
  readonly turnId: string;
  readonly settled: Settled;
  readonly since?: number | undefined;
  readonly told: Told;
  readonly isCovered?: boolean | undefined;
}

/** One stored row. The latest is the monitor's state, all are its history, and a notice waits in the outbox. */
export interface Transition {
  readonly seq: number;
  readonly monitor: number;
  /** Unix milliseconds. */
  readonly at: number;
  /** As history shows it. */
  readonly state: Settled;
  readonly memo: Memo;
  readonly notice?: Notice | undefined;
}
