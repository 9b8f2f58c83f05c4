import { setTimeout as sleep } from 'node:timers/promises';
import { formatAddress, type Address } from '../../common/address.js';
import type { HostAddresses } from '../../system/outgoing/addresses.js';
import type { Resolution, Resolver } from './resolver.js';
import type { SystemOrder } from './system-order.js';
import type { Query } from './troubles.js';

interface Sources {
  readonly resolver: Pick<Resolver, 'resolve' | 'confirm' | 'lastGood'>;
  readonly system: SystemOrder;
}

export function queryFor(host: string): Query {
  return { host, families: [4, 6], wantsAll: true, takesAny: true };
}

/** Undefined if it takes longer. */
function within<T>(time: number, work: Promise<T>): Promise<T | undefined> {
  return Promise.race([work, sleep(Math.max(0, time), undefined, { ref: false })]);
}

/** The lookup's result, or after `patience` what is known: the last good addresses, or IPv4's alone. Without any, it waits on. */
async function resolveWithin(patience: number, query: Query, { resolver }: Sources): Promise<Resolution> {
  const known = (): Address[] => query.families.flatMap((family) => resolver.lastGood(query.host, family));
  const lookup = resolver.resolve(query);
  let resolution = await within(patience, lookup);
  while (!resolution && known().length === 0) resolution = await within(patience, lookup);
  return resolution ?? { addresses: known(), took: patience };
}

/** What lastseen's own resolver has. Rejects if that is nothing. */
async function ownAddresses(patience: number, query: Query, sources: Sources): Promise<string[]> {
  let own = await resolveWithin(patience, query, sources);
  // The failure may be an old one.
  if (own.failure?.isOwn && (await within(patience, sources.resolver.confirm(query))))
    own = await resolveWithin(patience, query, sources);
  if (own.failure) throw Object.assign(new Error(), { code: own.failure.isOwn ? 'EAI_AGAIN' : 'ENOTFOUND' });
  return own.addresses.map(formatAddress);
}

/** Says whether the name servers were sound both before and after the system's new answer, which is then no stand-in's. */
async function askBothAgain(query: Query, { resolver, system }: Sources): Promise<boolean> {
  if (!(await resolver.confirm(query))) return false;
  const soundAt = performance.now();
  const { since, done } = system.ask(query.host, soundAt, 0);
  await done;
  return since >= soundAt && resolver.confirm(query);
}

/** Asks both the system and lastseen's own resolver where a request should go, and both again if they differ. */
export async function findAddresses(host: string, patience: number, sources: Sources): Promise<HostAddresses> {
  const { system } = sources;
  const query = queryFor(host);
  const asking = system.ask(host, performance.now());
  const own = await ownAddresses(patience, query, sources);
  await within(asking.since + patience - performance.now(), asking.done);
  if (!asking.isDone || system.agreesWith(host, own)) return system.choose(host, own, false);

  const isVouchedFor = (await within(patience, askBothAgain(query, sources))) === true;
  // Asking again may have moved the name, or taken it away.
  return system.choose(host, await ownAddresses(patience, query, sources), isVouchedFor);
}
