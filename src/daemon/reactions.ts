import { valuesFor, type Values } from '../actions/placeholders.js';
import { BLANK, trigger, type Memory, type Occasion } from '../actions/triggers.js';
import type { Action } from '../config/model.js';
import type { Monitor } from '../monitor/monitor.js';
import type { Standing } from '../monitor/standing.js';
import type { Core } from '../pipeline/core.js';

/** Memories are stored in pages, so that one change rewrites little. */
const PAGE_SIZE = 256;

type Page = Record<number, Memory>;

/** Decides which actions each check runs, and stores that before any of them does. */
export class Reactions {
  readonly #core: Core;
  readonly #run: (monitor: Monitor, action: Action, values: Values) => void;
  readonly #gatewayOf: (monitor: Monitor) => string | undefined;
  readonly #startUp: number;
  readonly #pages = new Map<string, Page>();
  readonly #changedPages = new Set<string>();
  #due: (() => void)[] = [];
  #isScheduled = false;

  constructor(
    core: Core,
    run: (monitor: Monitor, action: Action, values: Values) => void,
    gatewayOf: (monitor: Monitor) => string | undefined,
  ) {
    this.#core = core;
    this.#run = run;
    this.#gatewayOf = gatewayOf;
    this.#startUp = core.clock.now();
  }

  readonly onCheck = (monitor: Monitor, before: Standing): void => {
    const { clock, store, listening, silences } = this.#core;
    const now = clock.now();
    const occasion: Occasion = {
      isUp: monitor.verdict === 'seen',
      before: before.settled,
      after: monitor.standing.settled,
      at: monitor.extras?.check?.startedAt ?? now,
      now,
      startUp: this.#startUp,
      listened: listening.total,
      isSilenced: silences.covering(monitor.spec) !== undefined,
    };
    const name = `actions/${Math.floor(monitor.id / PAGE_SIZE)}`;
    const page = this.#pages.get(name) ?? (store.getJson(name) as Page | undefined) ?? {};
    this.#pages.set(name, page);
    const { due, memory } = trigger(page[monitor.id] ?? BLANK, monitor.spec.policy, occasion);
    if (memory !== page[monitor.id]) this.#changedPages.add(name);
    page[monitor.id] = memory;
    if (due.length > 0) {
      const values = this.#valuesFor(monitor, memory, occasion);
      this.#due.push(() => due.forEach((action) => this.#run(monitor, action, values)));
    }
    if (this.#isScheduled || this.#due.length + this.#changedPages.size === 0) return;
    this.#isScheduled = true;
    clock.after(0, this.release);
  };

  readonly release = (): void => {
    const { store, journal } = this.#core;
    this.#isScheduled = false;
    for (const name of this.#changedPages) store.putJson(name, this.#pages.get(name), this.#due.length > 0);
    if (this.#changedPages.size > 0) journal.flush();
    this.#changedPages.clear();
    for (const start of this.#due.splice(0)) start();
  };

  #valuesFor(monitor: Monitor, memory: Memory, occasion: Occasion): Values {
    const { clock, config, fleet, watch } = this.#core;
    const { spec, index, extras } = monitor;
    let ip = spec.name;
    if (spec.kind === 'target') ip = (spec.destination === '%gw' && this.#gatewayOf(monitor)) || spec.destination;
    if (spec.kind === 'peer') ip = fleet.sightings.sourceOf(index) ?? spec.address;
    const { latency, lossPercent } = extras?.check ?? {};
    return valuesFor(memory, occasion, {
      name: spec.name,
      ip,
      latency,
      lossPercent,
      lastReplyAt: watch.heardAt(index),
      wall: clock.wall(),
      datetimeFormat: config.datetimeFormat,
    });
  }
}
