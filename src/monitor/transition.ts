import type { Reason } from './announce.js';
import type { Monitor, Spec, Told } from './monitor.js';
import type { Settled, Standing } from './standing.js';

/** The key and labels under which an incident was opened at a receiver. Only the same ones can resolve it. */
export interface Opening {
  readonly key: string;
  readonly name: string;
  readonly tags: readonly string[];
}

/** One event for the receivers. It is complete in itself, and its times are Unix milliseconds. */
export interface Notice {
  readonly id: string;
  readonly reason: Reason | 'removed' | 'test';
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
  /** For a template's placeholders: a target's destination and latest check, and when the time Up began that has ended. */
  readonly destination?: string | undefined;
  readonly latency?: number | undefined;
  readonly lossPercent?: number | undefined;
  readonly upSince?: number | undefined;
  /** Set where one receiver knows the incident otherwise than by `incident`, `name` and `tags`. */
  readonly opening?: Opening | undefined;
  /** The keys of the receivers that it was meant for. */
  readonly receivers: readonly string[];
}

/** The lasting part of a monitor. Its times are on the monotonic timeline. */
export interface Snapshot {
  /** Counts its changes of state and their announcements, so that the nodes of a cluster can tell where their histories part. */
  readonly turn: number;
  readonly turnId: string;
  readonly settled: Settled;
  readonly since?: number | undefined;
  readonly told: Told;
  /** History shows it as unknown: it is behind a parent that is down, or has left the configuration. */
  readonly isCovered?: boolean | undefined;
  readonly changes?: readonly number[] | undefined;
}

/** What the judge reports. `monitor` is in its new state already. */
export interface Change {
  readonly monitor: Monitor;
  readonly id: string;
  readonly snapshot: Snapshot;
  readonly before: Standing;
  readonly toldBefore: Told;
  /** Undefined if nothing is announced. */
  readonly reason: Reason | undefined;
}

/** One stored row. The latest is the monitor's state, and all are its history. */
export interface Transition {
  readonly seq: number;
  readonly monitor: number;
  /** On the monotonic timeline. */
  readonly at: number;
  /** As history shows it. */
  readonly state: Settled;
  readonly snapshot: Snapshot;
  readonly notice?: Notice | undefined;
}
