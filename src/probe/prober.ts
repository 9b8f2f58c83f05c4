import type { Address } from '../common/address.js';
import { codeOf } from '../common/errors.js';
import type { Protocol } from '../config/model.js';
import type { Engine } from '../icmp/socket.js';
import { Deadlines } from '../system/deadlines.js';
import { Stalls } from '../system/stalls.js';
import { missForCode, ownMiss, STALLED, type Attempt, type Probe } from './attempt.js';
import { Echoer } from './icmp/echoer.js';
import { Resolver } from './names/resolver.js';
import type { Target } from './target.js';

/** Probes may bunch up by this many milliseconds' worth, so that a high rate needs no timer for each. */
const BURST = 25;

// Loaded on first use: most runs send only pings.
const OTHER_PROTOCOLS: Readonly<Record<Exclude<Protocol, 'icmp'>, () => Promise<Probe>>> = {
  tcp: async () => (await import('./tcp.js')).probeTcp,
  udp: async () => (await import('./udp.js')).probeUdp,
  http: async () => (await import('./http.js')).probeHttp,
};

/** What all probes share: sockets, names, one timer and one rate limit. */
export class Prober {
  readonly deadlines = new Deadlines();
  readonly resolver = new Resolver();
  readonly echoer: Echoer;
  readonly #probes: Partial<Record<Protocol, Probe>> = {};
  readonly #stalls = new Stalls();
  readonly #sleepers = new Set<() => void>();
  #nextSlot = 0;
  #isClosed = false;

  /** `rate` is probes a second; 0 for no limit. */
  constructor(
    engine: () => Engine,
    public rate: number,
  ) {
    this.echoer = new Echoer(engine, this.deadlines);
    // A reply that is waiting in a socket must be read before its probe can time out.
    this.deadlines.beforeDue = () => this.echoer.drain();
  }

  /** Until when the rate limit is used up. */
  get busyUntil(): number {
    return this.#nextSlot;
  }

  attempt(target: Target, address: Address, signal: AbortSignal): Promise<Attempt> {
    const now = performance.now();
    const slot = Math.max(now, this.#nextSlot);
    if (this.rate > 0) this.#nextSlot = slot + 1000 / this.rate;
    // Most probes are pings that need neither to wait for their slot nor to be watched for stalls.
    const isPlainPing = target.settings.protocol === 'icmp' && target.check.maxLatency === undefined;
    return isPlainPing && slot <= now + BURST
      ? this.echoer.probe(target, address, signal)
      : this.#attemptAt(slot - BURST, target, address, signal);
  }

  /** Resolves at that reading of `performance.now()`, or when the prober closes. */
  sleepUntil(due: number): Promise<void> {
    return new Promise((resolve) => {
      if (this.#isClosed || due <= performance.now()) return resolve();
      this.#sleepers.add(resolve);
      this.deadlines.add({ due, onDue: () => this.#sleepers.delete(resolve) && resolve() });
    });
  }

  /** Abort the probes' signals first. */
  close(): void {
    this.#isClosed = true;
    this.deadlines.close();
    this.echoer.close();
    this.resolver.close();
    for (const wake of this.#sleepers) wake();
  }

  async #attemptAt(time: number, target: Target, address: Address, signal: AbortSignal): Promise<Attempt> {
    const { protocol } = target.settings;
    try {
      const probe =
        protocol === 'icmp' ? this.echoer.probe : (this.#probes[protocol] ??= await OTHER_PROTOCOLS[protocol]());
      await this.sleepUntil(time);
      return await this.#allowForStalls(target, () => probe(target, address, signal));
    } catch (error) {
      // Such as a host name that no URL can hold. It is this target's failure, and must stop no other.
      return missForCode(codeOf(error));
    }
  }

  /** The kernel finishes other probes by itself, but each step of an HTTP request waits for lastseen. */
  async #allowForStalls({ settings, check }: Target, probe: () => Promise<Attempt>): Promise<Attempt> {
    const isHttp = settings.protocol === 'http';
    if (!isHttp && check.maxLatency === undefined) return probe();
    const [attempt, stalled] = await this.#stalls.during(probe);
    if (attempt.ok) return { ...attempt, stalled };
    return isHttp && attempt.reason === 'timeout' && stalled > settings.timeout / 2
      ? ownMiss('timeout', STALLED)
      : attempt;
  }
}
