import { EventEmitter, setMaxListeners } from 'node:events';
import { formatAddress } from '../common/address.js';
import { UsageError } from '../common/errors.js';
import { parseDestination } from '../config/probe-settings.js';
import type { Miss } from '../probe/attempt.js';
import { runCheck } from '../probe/check.js';
import type { Stray } from '../probe/icmp/echoer.js';
import type { Prober } from '../probe/prober.js';
import { microseconds, type Figures } from '../probe/statistics.js';
import { Target } from '../probe/target.js';
import { openProber, readOptions, type ProbeOptions, type RunOptions } from './options.js';
import { toError, type PingError } from './result.js';

export interface ReplyEvent {
  readonly host: string;
  readonly address: string;
  readonly sequence: number;
  readonly rttMs: number;
  readonly ttl: number | null;
  readonly bytes: number;
}

export interface FailureEvent {
  readonly host: string;
  readonly address: string | null;
  readonly sequence: number;
  readonly error: PingError;
}

export interface PingerEvents {
  reply: [ReplyEvent];
  timeout: [FailureEvent];
  /** Any failure but a timeout. */
  failure: [FailureEvent];
  stray: [Stray];
}

/** Probes a changing set of targets, each once an `interval`, until it is closed. */
export class Pinger extends EventEmitter<PingerEvents> {
  readonly #options: ProbeOptions & RunOptions;
  readonly #prober: Prober;
  readonly #targets = new Map<string, { readonly target: Target; readonly removed: AbortController }>();
  #isClosed = false;
  #hasAccess = false;

  constructor(options: ProbeOptions & RunOptions = {}) {
    super();
    options.signal?.throwIfAborted();
    this.#options = options;
    this.#prober = openProber(options);
    // Listeners run outside the socket's read, so that they may throw, or close the pinger.
    this.#prober.echoer.onStray = (stray) => queueMicrotask(() => this.emit('stray', stray));
    options.signal?.addEventListener('abort', this.close);
  }

  /** Starts probing a name or an address, afresh if it was being probed. `options` override the pinger's. */
  add(destination: string, options: ProbeOptions = {}): this {
    if (this.#isClosed) throw new UsageError('This pinger is closed. Make a new one.');
    const { probe, check } = readOptions({ ...this.#options, ...options });
    if (probe.protocol === 'icmp' && !this.#hasAccess) this.#prober.echoer.checkAccess();
    this.#hasAccess ||= probe.protocol === 'icmp';
    const target = new Target(parseDestination(destination), probe, check);
    const removed = new AbortController();
    setMaxListeners(0, removed.signal);
    target.onAttempt = (attempt, address, sequence) => {
      if (removed.signal.aborted) return;
      if (!attempt.ok) return this.#emitFailure(destination, formatAddress(address), sequence, attempt);
      const { rtt, ttl = null, bytes, from = formatAddress(address) } = attempt;
      this.emit('reply', { host: destination, address: from, sequence, rttMs: microseconds(rtt), ttl, bytes });
    };
    this.remove(destination);
    this.#targets.set(destination, { target, removed });
    void this.#keepProbing(destination, target, removed.signal);
    return this;
  }

  /** Says whether it was being probed. */
  remove(destination: string): boolean {
    this.#targets.get(destination)?.removed.abort();
    return this.#targets.delete(destination);
  }

  statistics(destination: string): Figures | undefined {
    return this.#targets.get(destination)?.target.statistics.figures();
  }

  /** The statistics stay readable. */
  readonly close = (): void => {
    this.#isClosed = true;
    this.#options.signal?.removeEventListener('abort', this.close);
    this.#prober.close();
    for (const { removed } of this.#targets.values()) removed.abort();
  };

  async #keepProbing(host: string, target: Target, signal: AbortSignal): Promise<void> {
    const prober = this.#prober;
    while (!signal.aborted) {
      const before = target.started;
      void runCheck(prober, target, signal).then(({ failure }) => {
        // Such failures come before any probe, so nothing else reports them.
        const hasNoAddress = failure && (failure.reason === 'dns' || target.started === before);
        if (hasNoAddress && !signal.aborted) this.#emitFailure(host, null, target.started, failure);
      });
      await prober.sleepUntil(Math.max(performance.now() + Math.max(1, target.check.interval), prober.busyUntil));
    }
  }

  #emitFailure(host: string, address: string | null, sequence: number, failure: Miss): void {
    this.emit(failure.reason === 'timeout' ? 'timeout' : 'failure', {
      host,
      address,
      sequence,
      error: toError(failure),
    });
  }
}
