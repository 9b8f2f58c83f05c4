import { setMaxListeners } from 'node:events';
import { setImmediate as yieldToLoop } from 'node:timers/promises';
import { UsageError } from '../common/errors.js';
import { miss, type Miss } from '../probe/attempt.js';
import { runCheck } from '../probe/check.js';
import type { Prober } from '../probe/prober.js';
import { Target } from '../probe/target.js';
import { expand, type Expansion } from './destinations.js';
import { openProber, type RunOptions, type Settings } from './options.js';

export type Destinations = Iterable<string> | AsyncIterable<string>;

export interface Finished {
  readonly index: number;
  readonly target: Target;
  readonly failure: Miss | undefined;
}

const STARTS_PER_TURN = 256;
// Other protocols need a descriptor for each probe, and a name may need one for its lookup.
const MOST_PINGS_UNDER_WAY = 131_072;
const MOST_SOCKETS_UNDER_WAY = 512;

/** Checks each destination once, as fast as the rate allows and the reader keeps up. */
export class Sweeper {
  /** Called for each target before it is probed. */
  onStart: ((target: Target) => void) | undefined;
  readonly prober: Prober;
  readonly #settings: Settings;
  readonly #stopped = new AbortController();
  #finished: Finished[] = [];
  #started = 0;
  /** Of the checks under way, in units of MOST_PINGS_UNDER_WAY. */
  #load = 0;
  #isLaunching = true;
  #error: Error | undefined;
  #wakeReader: (() => void) | undefined;
  #wakeLauncher: (() => void) | undefined;

  constructor(settings: Settings, options: RunOptions) {
    this.#settings = settings;
    this.prober = openProber(options);
    setMaxListeners(0, this.#stopped.signal);
  }

  /** Starts nothing more, and ends the checks under way with what they have. */
  readonly stop = (): void => {
    this.#stopped.abort();
    this.prober.close();
    this.#isLaunching = false;
    this.#wakeLauncher?.();
    this.#wakeReader?.();
  };

  /** Results in batches, as they finish. */
  async *run(destinations: Destinations): AsyncGenerator<Finished[]> {
    try {
      if (this.#settings.probe.protocol === 'icmp') this.prober.echoer.checkAccess();
      this.#launch(destinations)
        .catch((error: Error) => (this.#error = error))
        .finally(() => {
          this.#isLaunching = false;
          this.#wakeReader?.();
        });
      while (this.#isLaunching || this.#load > 0 || this.#finished.length > 0) {
        if (this.#finished.length === 0) await new Promise<void>((resolve) => (this.#wakeReader = resolve));
        if (this.#error) break;
        const batch = this.#finished;
        this.#finished = [];
        this.#wakeLauncher?.();
        yield batch;
      }
      if (this.#error) throw this.#error;
    } finally {
      this.stop();
    }
  }

  async #launch(destinations: Destinations): Promise<void> {
    const { signal } = this.#stopped;
    for await (const text of destinations) {
      const expansion = this.#expand(text);
      for (let position = 0; expansion && position < expansion.size; position++) {
        while (this.#load + this.#finished.length >= MOST_PINGS_UNDER_WAY && !signal.aborted)
          await new Promise<void>((resolve) => (this.#wakeLauncher = resolve));
        if (this.prober.rate > 0) await this.prober.sleepUntil(this.prober.busyUntil - 5);
        if (this.#started % STARTS_PER_TURN === STARTS_PER_TURN - 1) await yieldToLoop();
        if (signal.aborted) return;
        const { host, address } = expansion.at(position);
        this.#start(new Target(host, this.#settings.probe, this.#settings.check, address));
      }
    }
  }

  /** One bad line in a long list gets its own result, and stops nothing. */
  #expand(text: string): Expansion | undefined {
    try {
      return expand(text);
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      const target = Object.assign(new Target('', this.#settings.probe, this.#settings.check), { host: text });
      this.#finish({ index: this.#started++, target, failure: miss('invalid', error.message) });
      return undefined;
    }
  }

  #start(target: Target): void {
    const index = this.#started++;
    const weight =
      target.literal && target.settings.protocol === 'icmp' ? 1 : MOST_PINGS_UNDER_WAY / MOST_SOCKETS_UNDER_WAY;
    this.#load += weight;
    target.isProbedOnce = target.check.attempts === 1;
    this.onStart?.(target);
    void runCheck(this.prober, target, this.#stopped.signal).then(({ failure }) => {
      this.#load -= weight;
      this.#finish({ index, target, failure });
    });
  }

  #finish(finished: Finished): void {
    if (this.#finished.push(finished) === 1) this.#wakeReader?.();
  }
}
