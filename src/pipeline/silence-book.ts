import { UsageError } from '../common/errors.js';
import type { MaintenanceWindow } from '../config/model.js';
import type { Spec } from '../monitor/monitor.js';
import { selects, silencesInForce, type Silence } from '../monitor/silences.js';
import type { Store } from '../store/store.js';
import type { Clock } from '../system/clock.js';

const MOST_SILENCES = 1000;

/** Keeps the silences, and knows which of them and of the maintenance windows are in force. */
export class SilenceBook {
  inForce: readonly Silence[] = [];
  /** Told of each silence that a user adds, or ends. */
  onOrder: ((silence: Silence) => void) | undefined;
  readonly #store: Store;
  readonly #clock: Clock;
  #silences: readonly Silence[];
  #windows: readonly MaintenanceWindow[] = [];

  constructor(store: Store, clock: Clock) {
    this.#store = store;
    this.#clock = clock;
    this.#silences = (store.getJson('silences') as Silence[] | undefined) ?? [];
  }

  refresh(windows = this.#windows): void {
    this.#windows = windows;
    this.inForce = silencesInForce(this.#silences, windows, this.#clock.now(), this.#clock.wall());
  }

  covering(spec: Spec): Silence | undefined {
    return this.inForce.find((silence) => selects(silence, spec));
  }

  add(silence: Silence): void {
    if (this.inForce.length >= MOST_SILENCES)
      throw new UsageError(`There are ${MOST_SILENCES} silences already. Remove some, and silence by tag.`);
    this.put(silence);
    this.onOrder?.(silence);
  }

  /** Says whether there was such a silence. */
  end(id: string): boolean {
    const now = this.#clock.now();
    const silence = this.#silences.find((known) => known.id === id && known.until > now);
    if (!silence) return false;
    this.put({ ...silence, until: now });
    this.onOrder?.({ ...silence, until: now });
    return true;
  }

  /** Adds or replaces one, wherever it was ordered. */
  put(silence: Silence): void {
    const now = this.#clock.now();
    this.#silences = [...this.#silences.filter(({ id }) => id !== silence.id), silence].filter(
      ({ until }) => until > now,
    );
    this.#store.putJson('silences', this.#silences, true);
    this.refresh();
  }
}
