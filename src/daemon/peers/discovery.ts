import { formatAddress, parseNetwork } from '../../common/address.js';
import type { Problem } from '../../common/problem.js';
import { someOf } from '../../common/text.js';
import type { Config, Discovery } from '../../config/model.js';
import { discoveryOf, isDiscovered, labelOf, type Hidden } from '../../config/stored-peers.js';
import type { Newcomer } from '../../heartbeat/newcomers.js';
import type { Fleet, Monitor } from '../../monitor/monitor.js';
import { removalOf, type Change, type StoredList } from './stored-list.js';

/** How many peers each entry of `Discover` has. */
export type Tally = Map<Discovery, number>;

export function tallyOf(file: Config, list: StoredList, hidden: readonly Hidden[]): Tally {
  const [tally, leftOut] = [new Map<Discovery, number>(), new Set(hidden.map(({ peer }) => peer))];
  for (const peer of list.present.filter((it) => isDiscovered(it) && !leftOut.has(it))) {
    const discovery = discoveryOf(file, parseNetwork(String(peer.networks)));
    if (discovery) tally.set(discovery, (tally.get(discovery) ?? 0) + 1);
  }
  return tally;
}

/** The newcomers for which there is room. */
export function admitted(newcomers: readonly Newcomer[], file: Config, list: StoredList, tally: Tally): Change[] {
  const [counts, known] = [new Map(tally), new Set(list.present.map(({ key }) => key))];
  return newcomers.flatMap(({ address }) => {
    const discovery = discoveryOf(file, { ...address, prefix: 128 });
    const [text, count] = [formatAddress(address), (discovery && counts.get(discovery)) ?? 0];
    const key = `discovered:${text}`;
    if (!discovery || count >= discovery.limit || known.has(key)) return [];
    counts.set(discovery, count + 1);
    return { key, networks: [text] };
  });
}

/** Only one whose outage is certain, and has been announced if it ever will be. */
function deadSince({ standing, told, verdict, isCovered, since }: Monitor, heardAt: number): number {
  const isDead = standing.settled === 'down' && told.state === 'down' && verdict === 'missed' && !isCovered;
  return isDead ? (since ?? heardAt) : Infinity;
}

/** The removals of those that have been Down for their `ForgetAfter`. */
export function forgotten(
  file: Config,
  list: StoredList,
  fleet: Fleet,
  heardAt: (index: number) => number,
  now: number,
): Change[] {
  const soonest = Math.min(...file.discoveries.map(({ forgetAfter }) => forgetAfter));
  const since = new Map<string, number>();
  for (const monitor of soonest < Infinity ? fleet.monitors : []) {
    const label = monitor.spec.kind === 'peer' && monitor.spec.storedAs;
    const at = label ? deadSince(monitor, heardAt(monitor.index)) : Infinity;
    if (label && now - at >= soonest) since.set(label, at);
  }
  return (since.size > 0 ? list.present.filter(isDiscovered) : []).flatMap((peer) => {
    const at = since.get(labelOf(peer));
    const discovery = at === undefined ? undefined : discoveryOf(file, parseNetwork(String(peer.networks)));
    return discovery && now - (at ?? now) >= discovery.forgetAfter ? removalOf(peer) : [];
  });
}

export function limitProblem(tally: Tally): Problem | undefined {
  const full = [...tally].flatMap(([{ label, limit }, count]) => (count >= limit ? `${label} (${limit})` : []));
  if (full.length === 0) return undefined;
  return {
    kind: 'discovery',
    cause: `Discover has reached its Limit for ${someOf(full)}, so further devices there are not watched.`,
    remedy: 'Raise Limit or set ForgetAfter. If the sources are forged, remove those peers and filter the pings.',
  };
}
