import type { Settled } from '../monitor/standing.js';
import { BEFORE_ALL } from './rows.js';
import type { Store } from './store.js';

export type Span = readonly [since: number, until: number];
export type Change = readonly [at: number, state: Settled];

/** Puts them in order, without overlaps. */
export function mergeSpans(spans: readonly Span[]): Span[] {
  const merged: [number, number][] = [];
  for (const [start, end] of spans.toSorted(([left], [right]) => left - right)) {
    const last = merged.at(-1);
    if (last && start < last[1]) last[1] = Math.max(last[1], end);
    else merged.push([start, end]);
  }
  return merged;
}

/** When something was listening. */
export function listeningSince(store: Store, since: number): Span[] {
  const sql = 'SELECT json_array(since, until) AS row FROM listening WHERE until > ? ORDER BY since';
  return mergeSpans([...store.manyRows<[number, number]>(sql, since), ...store.unsaved.spans]);
}

/** A monitor's states from its last Up before `since`, so that an outage under way then has its true start. */
export function changesSince(store: Store, monitor: number, since: number): Change[] {
  const saved = store.manyRows<[number, Settled]>(
    `SELECT json_array(at, state) AS row FROM transitions WHERE monitor = ?1
     AND seq >= coalesce((SELECT max(seq) FROM transitions WHERE monitor = ?1 AND at <= ?2 AND state = 'up'), ${BEFORE_ALL}) ORDER BY seq`,
    monitor,
    since,
  );
  const unsaved = store.unsaved.transitions.filter((transition) => transition.monitor === monitor);
  const changes = [...saved, ...unsaved.map(({ at, state }): Change => [Math.round(at), state])];
  // What a node of a cluster found by itself is stored only on its return.
  return changes.sort(([left], [right]) => left - right);
}

const ROWS_PER_STEP = 1000;
const PASS_EVERY = 60 * 60_000;

/** Removes old history a little at a time. A monitor's last row from before the cut-off stays, since it is its state. */
export class Pruner {
  readonly #store: Store;
  #after = BEFORE_ALL;
  #nextPassAt = 0;

  constructor(store: Store) {
    this.#store = store;
  }

  /** `findCutOff` says where `retention` reaches back to. A removed monitor's last row is from when it left. */
  step(now: number, findCutOff: () => number, retention: number, exists: (monitor: number) => boolean): void {
    if (now < this.#nextPassAt || this.#store.failure !== undefined) return;
    const cutOff = findCutOff();
    const rows = this.#store.manyRows<
      [seq: number, monitor: number, isOld: number, isReplaced: number, isWaiting: number]
    >(
      `SELECT json_array(seq, monitor, at < ?1, coalesce(
         (SELECT at < ?1 FROM transitions later WHERE later.monitor = old.monitor AND later.seq > old.seq ORDER BY seq LIMIT 1), 0),
         EXISTS (SELECT 1 FROM outbox WHERE outbox.seq = old.seq)) AS row
       FROM transitions old WHERE seq > ?2 ORDER BY seq LIMIT ${ROWS_PER_STEP}`,
      cutOff,
      this.#after,
    );
    const old = rows.filter(([, , isOld]) => isOld);
    const spent = old
      .filter(([, monitor, , isReplaced, isWaiting]) => !isWaiting && (isReplaced || !exists(monitor)))
      .map(([seq]) => seq);
    if (spent.length > 0) this.#store.prune(spent);
    this.#after = rows.at(-1)?.[0] ?? 0;
    if (old.length > 0 && rows.length === ROWS_PER_STEP) return;
    this.#store.tidy('DELETE FROM listening WHERE until < ?', cutOff);
    this.#after = BEFORE_ALL;
    this.#nextPassAt = now + Math.min(PASS_EVERY, retention);
  }
}
