import { formatAddress, type Address } from '../common/address.js';
import type { CheckSettings } from '../config/model.js';
import { ABORTED, miss, ownMiss, STALLED, type Attempt, type Miss } from './attempt.js';
import type { Prober } from './prober.js';
import type { Target } from './target.js';

export interface Outcome {
  /** Undefined if the check passed. */
  readonly failure: Miss | undefined;
  /** The mean round-trip time, if anything answered. */
  readonly latency: number | undefined;
  readonly lossPercent: number;
}

/** The attempts of one check on one address. */
class Tally {
  sent = 0;
  received = 0;
  totalTime = 0;
  totalStalled = 0;
  lastMiss: Miss = ABORTED;
  /** Why a probe never left. */
  unsent: Miss | undefined;

  add(attempt: Attempt, target: Target, address: Address, sequence: number): void {
    if (attempt === ABORTED) return;
    if (!attempt.ok && attempt.isOwn) this.unsent = attempt;
    else this.#count(attempt, target);
    target.onAttempt?.(attempt, address, sequence);
  }

  #count(attempt: Attempt, target: Target): void {
    this.sent++;
    if (attempt.ok) {
      this.received++;
      this.totalTime += attempt.rtt;
      this.totalStalled += Math.min(attempt.rtt, attempt.stalled ?? 0);
    } else this.lastMiss = attempt;
    target.statistics.add(attempt);
  }

  /** The probes that never left might have turned a failure into a pass. */
  judge({ maxLoss = 100, maxLatency = Infinity }: CheckSettings): Outcome {
    if (this.received === 0) return failed(this.unsent ?? this.lastMiss);
    const latency = this.totalTime / this.received;
    const lossPercent = ((this.sent - this.received) * 100) / this.sent;
    let failure: Miss | undefined;
    if (lossPercent > maxLoss) failure = miss('loss', `${Math.round(lossPercent)}% loss, above ${maxLoss}%`);
    else if (latency - this.totalStalled / this.received > maxLatency)
      failure = miss('latency', `${latency.toFixed(1)} ms latency, above ${maxLatency} ms`);
    else if (latency > maxLatency) failure = ownMiss('latency', STALLED);
    return { failure: failure && (this.unsent ?? failure), latency, lossPercent };
  }
}

export function failed(failure: Miss): Outcome {
  return { failure, latency: undefined, lossPercent: 100 };
}

async function checkAddress(prober: Prober, target: Target, address: Address, signal: AbortSignal): Promise<Outcome> {
  const { attempts, stopsAtFirstReply, interval } = target.check;
  const tally = new Tally();
  let unfinished: Set<Promise<unknown>> | undefined;
  target.address = address;
  for (let left = attempts; left > 0 && !signal.aborted; left--) {
    const next = performance.now() + interval;
    const sequence = ++target.started;
    const attempt = prober.attempt(target, address, signal);
    if (stopsAtFirstReply || left === 1) {
      tally.add(await attempt, target, address, sequence);
      if (tally.received > 0) break;
    } else {
      // With Count, each probe leaves on time, whether or not the last has been answered.
      const counted: Promise<unknown> = attempt.then(
        (result) => unfinished?.delete(counted) && tally.add(result, target, address, sequence),
      );
      (unfinished ??= new Set()).add(counted);
    }
    if (left > 1) await prober.sleepUntil(Math.max(next, prober.busyUntil, performance.now() + 0.01));
  }
  if (unfinished) await Promise.all(unfinished);
  return tally.judge(target.check);
}

async function checkName(prober: Prober, target: Target, signal: AbortSignal): Promise<Outcome> {
  const { addresses, failure, took } = await prober.resolver.resolve(target);
  target.statistics.lookup = took;
  target.statistics.lookedUpAt = performance.now();
  if (failure) return failed(signal.aborted ? ABORTED : failure);
  const outcomes = await Promise.all(
    addresses.map(async (address) => ({ address, ...(await checkAddress(prober, target, address, signal)) })),
  );
  const [first] = outcomes;
  if (first && outcomes.length === 1) return first;
  const latencies = outcomes.flatMap(({ latency }) => latency ?? []);
  const faults = outcomes.flatMap(({ address, failure: fault }) =>
    fault ? { ...fault, message: `${formatAddress(address)}: ${fault.message}` } : [],
  );
  const worst = faults.find(({ isOwn }) => !isOwn) ?? faults[0];
  return {
    failure: worst && {
      ...worst,
      message: faults
        .slice(0, 5)
        .map(({ message }) => message)
        .join('; '),
    },
    latency: latencies.length > 0 ? Math.max(...latencies) : undefined,
    lossPercent: Math.max(...outcomes.map(({ lossPercent }) => lossPercent)),
  };
}

function checkOnce(prober: Prober, target: Target, signal: AbortSignal): Promise<Outcome> {
  const { literal } = target;
  if (!literal) return checkName(prober, target, signal);
  if (target.families.includes(literal.family)) return checkAddress(prober, target, literal, signal);
  return Promise.resolve(
    failed(miss('invalid', `it is an IPv${literal.family} address, which Family or Source rules out`)),
  );
}

async function checkWithRetests(prober: Prober, target: Target, signal: AbortSignal): Promise<Outcome> {
  for (let retests = target.check.retests; ; retests--) {
    const outcome = await checkOnce(prober, target, signal);
    if (!outcome.failure || retests === 0 || signal.aborted) return outcome;
    await prober.sleepUntil(performance.now() + target.check.retestInterval);
  }
}

/** Resolves the name, probes, judges, and confirms a failure. */
export function runCheck(prober: Prober, target: Target, signal: AbortSignal): Promise<Outcome> {
  return (target.check.retests > 0 ? checkWithRetests : checkOnce)(prober, target, signal);
}
