import { NONE } from '../common/lists.js';
import type { Notice } from '../monitor/transition.js';
import type { IncidentRow } from '../store/rows.js';
import type { Store } from '../store/store.js';

/**
 * The incidents that are open at each receiver, with the key and labels that opened them. One counts from when its first
 * event is queued until its last is: a request that got no answer may well have arrived, and the queue gives up neither.
 */
export class Incidents {
  readonly #store: Store;
  readonly #byMonitor = new Map<number, readonly IncidentRow[]>();

  constructor(store: Store) {
    this.#store = store;
    for (const row of store.incidents()) this.#byMonitor.set(row.monitor, [...this.of(row.monitor), row]);
  }

  all(): IncidentRow[] {
    return [...this.#byMonitor.values()].flat();
  }

  of(monitor: number): readonly IncidentRow[] {
    return this.#byMonitor.get(monitor) ?? NONE;
  }

  find(monitor: number, receiver: string): IncidentRow | undefined {
    return this.of(monitor).find((row) => row.receiver === receiver);
  }

  open(row: IncidentRow): IncidentRow {
    this.#byMonitor.set(row.monitor, this.#others(row).concat(row));
    this.#store.setIncident(row.monitor, row.receiver, row);
    return row;
  }

  close(row: IncidentRow): void {
    const others = this.#others(row);
    if (others.length > 0) this.#byMonitor.set(row.monitor, others);
    else this.#byMonitor.delete(row.monitor);
    this.#store.setIncident(row.monitor, row.receiver, null);
  }

  #others({ monitor, receiver }: IncidentRow): IncidentRow[] {
    return this.of(monitor).filter((row) => row.receiver !== receiver);
  }
}

/** The incident that this notice opens at a receiver. */
export function toIncident(monitor: number, receiver: string, notice: Notice, since: number | undefined): IncidentRow {
  const { id, incident = id, name, tags, kind, at, downFor = 0, opening } = notice;
  return {
    monitor,
    receiver,
    incident,
    key: opening?.key ?? incident,
    name,
    tags,
    kind,
    startedAt: at - downFor,
    since,
  };
}

/** The notice as it must read to reach the incident that a receiver has. */
export function underOpening(notice: Notice, { key, name, tags }: IncidentRow): Notice {
  const isSame = key === notice.incident && name === notice.name && String(tags) === String(notice.tags);
  return isSame ? notice : { ...notice, opening: { key, name, tags } };
}

/** Whether it tells a receiver of an outage that was announced before, without that receiver or in vain. */
export function isRetold(notice: Notice | undefined): boolean {
  return notice?.reason === 'down' && notice.id !== notice.incident;
}
