import type { Settled } from '../monitor/standing.js';
import type { Notice, Opening, Snapshot, Transition } from '../monitor/transition.js';

/** A `seq` before every other. History that a node brings to a cluster may be numbered below zero. */
export const BEFORE_ALL = Number.MIN_SAFE_INTEGER;

/** Selects a `TransitionRow`. */
export const TRANSITION = 'json_array(seq, monitor, at, state, json(snapshot), json(notice))';
export type TransitionRow = [seq: number, monitor: number, at: number, state: Settled, Snapshot, notice: Notice | null];

export function toTransition([seq, monitor, at, state, snapshot, notice]: TransitionRow): Transition {
  return { seq, monitor, at, state, snapshot, notice: notice ?? undefined };
}

/** Why a receiver has not taken an event. */
export interface Refusal {
  readonly cause: string;
  readonly times: number;
}

/** An event that one receiver has yet to accept. */
export interface OutboxRow {
  readonly seq: number;
  readonly receiver: string;
  readonly monitor: number;
  readonly refusal?: Refusal | undefined;
  /** Written only where it is not the notice of the transition with this `seq`. Always there when read. */
  readonly notice?: Notice | undefined;
}

/** An incident that has been opened at one receiver, and not yet closed there. */
export interface IncidentRow extends Opening {
  readonly receiver: string;
  readonly monitor: number;
  readonly incident: string;
  readonly kind: Notice['kind'];
  /** The Unix time at which it began. */
  readonly startedAt: number;
  /** The same on the monotonic timeline. Format 1 has none. */
  readonly since?: number | undefined;
  /** Another node of a cluster may have told the receiver that it is over. */
  readonly isMisled?: boolean | undefined;
  /** The id of the event that told it so again. An end after that is a new event too. */
  readonly retoldAs?: string | undefined;
}

/** The rows of a table that have changed since the last commit, by receiver and a number. Null for one that is gone. */
export class ChangedRows<Row> {
  readonly #byReceiver = new Map<string, Map<number, Row | null>>();

  get isEmpty(): boolean {
    return this.#byReceiver.size === 0;
  }

  get(receiver: string, number: number): Row | null | undefined {
    return this.#byReceiver.get(receiver)?.get(number);
  }

  set(receiver: string, number: number, row: Row | null): void {
    const rows = this.#byReceiver.get(receiver) ?? new Map<number, Row | null>();
    this.#byReceiver.set(receiver, rows.set(number, row));
  }

  written(): Row[] {
    return [...this.#byReceiver.values()].flatMap((rows) => [...rows.values()].filter((row) => row !== null));
  }

  removed(): [number: number, receiver: string][] {
    const keys: [number, string][] = [];
    for (const [receiver, rows] of this.#byReceiver) {
      for (const [number, row] of rows) if (row === null) keys.push([number, receiver]);
    }
    return keys;
  }
}
