import type { Store } from '../store/store.js';
import { BLANK, type Memory } from './triggers.js';

/** They are stored in pages, so that one change rewrites little. */
const PAGE_SIZE = 256;

type Page = Record<number, Memory>;

/** What each monitor's actions have done, and still owe. */
export class Memories {
  readonly #store: Store;
  readonly #flush: () => void;
  readonly #pages = new Map<number, Page>();
  readonly #changedPages = new Set<number>();

  constructor(store: Store, flush: () => void) {
    this.#store = store;
    this.#flush = flush;
  }

  get hasChanges(): boolean {
    return this.#changedPages.size > 0;
  }

  of(monitor: number): Memory {
    return this.#pageOf(monitor)[monitor] ?? BLANK;
  }

  set(monitor: number, memory: Memory): void {
    if (memory === this.of(monitor)) return;
    this.#pageOf(monitor)[monitor] = memory;
    this.#changedPages.add(Math.floor(monitor / PAGE_SIZE));
  }

  /** `isPrecious` waits for the disk, as it must before an action starts. */
  save(isPrecious: boolean): void {
    if (!this.hasChanges) return;
    for (const page of this.#changedPages) this.#store.putJson(`actions/${page}`, this.#pages.get(page), isPrecious);
    this.#changedPages.clear();
    this.#flush();
  }

  #pageOf(monitor: number): Page {
    const number = Math.floor(monitor / PAGE_SIZE);
    const page = this.#pages.get(number) ?? (this.#store.getJson(`actions/${number}`) as Page | undefined) ?? {};
    this.#pages.set(number, page);
    return page;
  }
}
