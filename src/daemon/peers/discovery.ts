import { formatAddress } from '../../common/address.js';
import type { Breathe } from '../../common/lists.js';
import type { Problem } from '../../common/problem.js';
import { someOf } from '../../common/text.js';
import { claimsOf } from '../../config/claims.js';
import type { Discovery } from '../../config/model.js';
import { peerAddress } from '../../config/peers.js';
import { discoveryOf, entryOf, isDiscovered, labelOf } from '../../config/stored-peers.js';
import type { Newcomer } from '../../heartbeat/newcomers.js';
import type { Monitor } from '../../monitor/monitor.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import type { Roll } from './roll.js';
import { removalOf, type Change } from './stored-list.js';

/** How many peers each entry of `Discover` has. */
export type Tally = Map<Discovery, number>;

export function tallyOf({ file, list, hidden }: Roll): Tally {
  const [tally, leftOut] = [new Map<Discovery, number>(), new Set(hidden.map(({ peer }) => peer))];
  for (const peer of list.present.filter((it) => isDiscovered(it) && !leftOut.has(it))) {
    const discovery = entryOf(peer, file);
    if (discovery) tally.set(discovery, (tally.get(discovery) ?? 0) + 1);
  }
  return tally;
}

/** The newcomers for which there is room. */
export function admitted(
  newcomers: readonly Newcomer[],
  { file, list }: Roll,
  tally: Tally,
  breathe: Breathe,
): Change[] {
  const counts = new Map(tally);
  // A peer that has just been given a token still pings without it.
  const known = new Set(list.present.flatMap(({ networks }) => networks));
  const takenKeys = new Set(list.peers.filter(({ isRemoved }) => !isRemoved).map(({ key }) => key));
  return newcomers.flatMap(({ address }) => {
    const discovery = discoveryOf(file, { ...address, prefix: 128 });
    const [text, count] = [formatAddress(address), (discovery && counts.get(discovery)) ?? 0];
    if (!discovery || count >= discovery.limit || known.has(text)) return [];
    counts.set(discovery, count + 1);
    // Another site may have a device at that address.
    const key = takenKeys.has(`discovered ${text}`) ? `discovered ${text} as ${discovery.name}` : `discovered ${text}`;
    const isBesidePeer = claimsOf(file, breathe).mayTakeFrom(discovery, text) !== undefined;
    return { key, networks: [text], foundAs: discovery.name, ...(isBesidePeer && { isBesidePeer }) };
  });
}

/** The pings by which they were discovered count, or one that has died since would never have been Up. */
export function noteHeard(newcomers: readonly Newcomer[], { config, registry, cycles }: Pipeline): void {
  const addressOf = ({ address }: Newcomer): string =>
    peerAddress(
      [formatAddress(address)],
      undefined,
      discoveryOf(config, { ...address, prefix: 128 })?.settings.interface,
    );
  const byAddress = new Map(newcomers.map((it) => [addressOf(it), it]));
  config.monitors.forEach((spec, index) => {
    const newcomer = 'origin' in spec && spec.token === undefined ? byAddress.get(spec.address) : undefined;
    if (newcomer && newcomer.at > (registry.sightings.at[index] ?? 0))
      registry.sightings.note(index, newcomer.at, newcomer.address.family, newcomer.address);
  });
  registry.saveSightings(cycles.breathe);
}

/** Only one whose outage is certain, and has been announced if it ever will be. */
function isDead({ standing, told, verdict, isCovered }: Monitor): boolean {
  return standing.settled === 'down' && told.state === 'down' && verdict === 'missed' && !isCovered;
}

/** The removals of those that have been Down for their `ForgetAfter`. */
export function forgotten({ file, list }: Roll, { fleet, evidence, timeline }: Pipeline): Change[] {
  const soonest = Math.min(...file.discoveries.map(({ forgetAfter }) => forgetAfter));
  const downFor = new Map<string, number>();
  for (const monitor of soonest < Infinity ? fleet.monitors : []) {
    const label = monitor.spec.kind === 'peer' && monitor.spec.storedAs;
    const length = label && isDead(monitor) ? timeline.now() - (monitor.since ?? evidence.heardAt(monitor.index)) : 0;
    if (label && length >= soonest) downFor.set(label, length);
  }
  const candidates = downFor.size > 0 ? list.present.filter((it) => isDiscovered(it) && downFor.has(labelOf(it))) : [];
  return candidates
    .filter((peer) => (downFor.get(labelOf(peer)) ?? 0) >= (entryOf(peer, file)?.forgetAfter ?? Infinity))
    .map(removalOf);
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
