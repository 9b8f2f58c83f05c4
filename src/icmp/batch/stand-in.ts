import { Worker } from 'node:worker_threads';
import type { SocketOptions } from '../socket.js';
import { DISMISSED, MODE, newSpoolMemory, ON_CALL, READS, RESTING, SpoolReader, type SpoolMemory } from './spool.js';

export interface Briefing extends Pick<SocketOptions, 'family' | 'destinations' | 'wantsInterface'> {
  readonly descriptor: number;
  readonly memory: SpoolMemory;
  /** Milliseconds without a read before it steps in. */
  readonly patience: number;
}

/**
 * A thread that empties a busy socket into a spool while the main thread cannot. A garbage collection or a slow disk
 * can take longer than the socket's buffer lasts, and no code on the main thread can run during those.
 */
export class StandIn {
  readonly #memory = newSpoolMemory();
  readonly #spool: SpoolReader;
  readonly #options: SocketOptions;
  readonly #ended: Promise<unknown>;

  constructor(descriptor: number, options: SocketOptions, patience: number) {
    const { family, destinations, wantsInterface } = options;
    const workerData: Briefing = { descriptor, memory: this.#memory, patience, family, destinations, wantsInterface };
    // Without the thread, a stall only shows as drops, which are allowed for.
    const thread = new Worker(new URL('./stand-in-thread.js', import.meta.url), { workerData, execArgv: [] }).on(
      'error',
      () => undefined,
    );
    thread.unref();
    this.#ended = new Promise((resolve) => thread.on('exit', resolve));
    this.#spool = new SpoolReader(this.#memory, family);
    this.#options = options;
  }

  /** Replays what it has spooled. Each call also shows that the main thread is running. */
  read(most: number): number {
    Atomics.add(this.#memory.counters, READS, 1);
    return this.#spool.read(most, this.#options.onPacket);
  }

  setOnCall(isOnCall: boolean): void {
    this.#setMode(isOnCall ? ON_CALL : RESTING);
  }

  /** Resolves when the thread no longer uses the descriptor. */
  dismiss(): Promise<unknown> {
    this.#setMode(DISMISSED);
    return this.#ended;
  }

  #setMode(mode: number): void {
    if (Atomics.exchange(this.#memory.counters, MODE, mode) !== mode) Atomics.notify(this.#memory.counters, MODE);
  }
}
