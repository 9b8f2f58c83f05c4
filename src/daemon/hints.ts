import { networkInterfaces } from 'node:os';
import { formatAddress, type Address } from '../common/address.js';
import { MINUTE } from '../common/duration.js';
import type { Problem } from '../common/problem.js';
import { count } from '../common/text.js';
import type { Config } from '../config/model.js';
import { isWildcard } from '../heartbeat/listener.js';
import type { Strangers } from '../heartbeat/strangers.js';
import type { Monitor } from '../monitor/monitor.js';
import type { Log } from '../system/log.js';

const HINT_EVERY = 10 * MINUTE;

/** Points out pings that match no peer, since the usual first mistake is to list an address from behind NAT. */
export class StrangerHint {
  #hintedAt = -Infinity;
  #pings = 0;

  consider(strangers: Strangers, now: number, log: Log): void {
    if (strangers.pings === this.#pings || now - this.#hintedAt < HINT_EVERY) return;
    const sources = strangers
      .since(Math.max(0, this.#hintedAt))
      .slice(0, 5)
      .map(({ source }) => source);
    log.info(
      { sources },
      `${count(strangers.pings - this.#pings, 'ping')} matched no peer, most recently from ${sources.join(', ')}. If that is one of yours, put this address in its Network: behind NAT, it is the router's.`,
    );
    this.#hintedAt = now;
    this.#pings = strangers.pings;
  }
}

export function slipsProblem([first, ...more]: readonly string[]): Problem | undefined {
  if (first === undefined) return undefined;
  return {
    kind: 'configuration',
    cause: `lastseen has started with the safest reading of ${more.length > 0 ? 'several mistakes, such as' : 'this'}: ${first}`,
    remedy: 'Run "lastseen check", correct the file, and reload.',
  };
}

export function describeMonitors({ monitors }: Config): string {
  const totals = { peer: 0, target: 0, group: 0 };
  for (const { kind } of monitors) totals[kind]++;
  const kinds = Object.entries(totals).filter(([, total]) => total > 0);
  return kinds.map(([kind, total]) => count(total, kind)).join(', ') || 'no monitor yet';
}

/** An address may be added later, so one that is missing now is no error. */
export function warnOfForeignAddresses(addresses: readonly Address[], log: Log): void {
  if (addresses.length === 0) return;
  const local = Object.values(networkInterfaces()).flatMap((list) => list?.map(({ address }) => address) ?? []);
  for (const address of addresses) {
    const text = formatAddress({ ...address, zone: undefined });
    if (!isWildcard(address) && !text.startsWith('127.') && !local.includes(text))
      log.warn(
        `--listen ${text} is not an address of this machine, so no ping will count there. "ip address" lists them.`,
      );
  }
}

export function describeStates(monitors: readonly Monitor[]): string {
  const down = monitors.reduce(
    (sum, { standing, isPaused }) => sum + Number(standing.settled === 'down' && !isPaused),
    0,
  );
  return `${count(monitors.length, 'monitor')}, ${down} down`;
}
