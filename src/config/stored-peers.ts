import { contains, formatAddress, parseNetwork, type Network } from '../common/address.js';
import { walk, type Breathe } from '../common/lists.js';
import { claimsOf, type Claim } from './claims.js';
import type { Config, Discovery, PeerSettings, PeerSpec, Policy, StoredPeer } from './model.js';
import { paused } from './pause.js';
import { peerAddress } from './peers.js';

// The peers that were added or discovered, and how they join those of the file.

const MOST_REMOVALS = 2000;

export function labelOf({ version, key }: StoredPeer): string {
  return `${version}:${key}`;
}

export function keyIn(label: string): string {
  return label.slice(label.indexOf(':') + 1);
}

export function isDiscovered({ name }: StoredPeer): boolean {
  return name === undefined;
}

function isNewer(peer: StoredPeer, other: StoredPeer | undefined): boolean {
  if (peer.version !== other?.version) return peer.version > (other?.version ?? -1);
  return JSON.stringify(peer) > JSON.stringify(other);
}

/** The newest of each, oldest first. Nodes that merge the same lists in any order get the same. */
export function mergeLists(lists: readonly (readonly StoredPeer[])[]): StoredPeer[] {
  const newest = new Map<string, StoredPeer>();
  for (const peer of lists.flat()) if (isNewer(peer, newest.get(peer.key))) newest.set(peer.key, peer);
  const all = [...newest.values()].sort(
    (left, right) => left.version - right.version || (left.key < right.key ? -1 : 1),
  );
  const forgotten = new Set(all.filter(({ isRemoved }) => isRemoved).slice(0, -MOST_REMOVALS));
  return all.filter((peer) => !forgotten.has(peer));
}

export function discoveryOf({ discoveries }: Pick<Config, 'discoveries'>, address: Network): Discovery | undefined {
  return discoveries.find(({ networks }) => networks.some((network) => contains(network, address.family, address)));
}

/** The entry of `Discover` whose settings it has, if any. */
export function entryOf(peer: StoredPeer, file: Config): Discovery | undefined {
  const address = isDiscovered(peer) ? peer.networks[0] : peer.discoveredAt;
  return address === undefined ? undefined : discoveryOf(file, parseNetwork(address));
}

export function settingsOf(peer: StoredPeer, file: Config): PeerSettings {
  return entryOf(peer, file)?.settings ?? file.addedPeerSettings;
}

/** A discovered peer that has been given a name, and whose entry has left the file. */
export function hasLostEntry(peer: StoredPeer, file: Config): boolean {
  return peer.discoveredAt !== undefined && !entryOf(peer, file);
}

/** Undefined for a discovered peer whose entry has left the file. */
export function nameOf(peer: StoredPeer, file: Config): string | undefined {
  return peer.name ?? entryOf(peer, file)?.name.replaceAll('%ip', String(peer.networks));
}

/**
 * A stored peer that is left out, since another would get its pings.
 *
 * The first row that fits decides.
 *
 * | the stored peer | the other                                                  | `reason`   |
 * | --------------- | ---------------------------------------------------------- | ---------- |
 * | added           | has its token, or its name and a network in common         | `replaced` |
 * | added           | has one of its very addresses, which may be a typing error | `disputed` |
 * | added           | has a network around one of its own, or was added too      | `covered`  |
 * | discovered      | has a network around it, and is paused                     | `covered`  |
 * | discovered      | gets its pings in any other way                            | `replaced` |
 *
 * One that is replaced is then deleted for good. The others return when the cause ends, and if added are a problem.
 */
export interface Hidden {
  readonly peer: StoredPeer;
  readonly by: string;
  readonly reason: 'replaced' | 'disputed' | 'covered';
}

export interface StoredPeers {
  readonly peers: readonly StoredPeer[];
  /** Without those of another site's entries. */
  readonly own: readonly StoredPeer[];
  /** By their digests. */
  readonly tokens: ReadonlyMap<string | undefined, string>;
}

export interface Completed {
  readonly config: Config;
  readonly hidden: readonly Hidden[];
}

interface Candidate {
  readonly peer: StoredPeer;
  readonly networks: readonly Network[];
  readonly name: string;
  readonly settings: PeerSettings;
}

/** Added peers come before discovered ones. */
function candidatesIn(file: Config, list: readonly StoredPeer[], breathe: Breathe): Candidate[] {
  const candidates: Candidate[] = [];
  const tagged = new Map<Policy, Map<string, Policy>>();
  const withTags = (policy: Policy, tags: readonly string[]): Policy => {
    const [known, key] = [tagged.get(policy) ?? new Map<string, Policy>(), JSON.stringify(tags)];
    if (!known.has(key)) tagged.set(policy, known.set(key, { ...policy, tags }));
    return known.get(key) ?? policy;
  };
  walk(list, breathe, (peer) => {
    const name = peer.isRemoved ? undefined : nameOf(peer, file);
    if (name === undefined) return;
    const given = settingsOf(peer, file);
    const policy = peer.tags ? withTags(given.policy, peer.tags) : given.policy;
    // Nobody can hear it, so its silence says nothing.
    const settings = {
      ...given,
      policy: peer.hasLostToken ? paused(policy) : policy,
      timeout: peer.timeout ?? Math.max(given.timeout, peer.givenTimeout ?? 0),
    };
    candidates.push({ peer, name, settings, networks: peer.networks.map(parseNetwork) });
  });
  return candidates.sort((left, right) => Number(isDiscovered(left.peer)) - Number(isDiscovered(right.peer)));
}

/** A row for a discovered address may add an interface or its entry's token, and still be the same machine. */
function rowForDiscovered(peer: StoredPeer, file: Config, breathe: Breathe): string | undefined {
  const entry = isDiscovered(peer) && !peer.isBesidePeer ? entryOf(peer, file) : undefined;
  return entry && claimsOf(file, breathe).mayTakeFrom(entry, String(peer.networks));
}

function reasonFor(peer: StoredPeer, { isExact, isPaused }: Claim): Hidden['reason'] {
  // Nobody would see a discovered peer being retired meanwhile, so it would come back as an outage.
  if (isDiscovered(peer)) return isPaused && !isExact ? 'covered' : 'replaced';
  if (!isExact) return 'covered';
  return peer.tokenDigest !== undefined ? 'replaced' : 'disputed';
}

function hiddenByFile({ peer, networks, settings }: Candidate, file: Config, breathe: Breathe): Hidden | undefined {
  const row = rowForDiscovered(peer, file, breathe);
  if (row !== undefined) return { peer, by: row, reason: 'replaced' };
  const claims = claimsOf(file, breathe);
  const claim = peer.tokenDigest ? claims.onToken(peer.tokenDigest) : claims.onAny(networks, settings.interface);
  return claim && { peer, by: claim.name, reason: reasonFor(peer, claim) };
}

/** The names of the added peers that were exported, and whose network was then corrected in the file. */
function findNamesakes(candidates: readonly Candidate[], file: Config, breathe: Breathe): Set<string> {
  const added = candidates.filter(({ peer }) => !isDiscovered(peer));
  return claimsOf(file, breathe).namesakesAmong(new Map(added.map(({ name, networks }) => [name, networks])));
}

/** Those that lose a network to the file, or to an earlier one with the very same. */
function findHidden(candidates: readonly Candidate[], file: Config, breathe: Breathe): Hidden[] {
  const hidden: Hidden[] = [];
  const owners = new Map<string, string>();
  const namesakes = findNamesakes(candidates, file, breathe);
  walk(candidates, breathe, (candidate) => {
    const { peer, name, networks } = candidate;
    const keys = peer.tokenDigest ? [] : networks.map((it) => `${formatAddress(it)}/${it.prefix}`);
    const [by] = keys.flatMap((key) => owners.get(key) ?? []);
    const found = hiddenByFile(candidate, file, breathe);
    if (!isDiscovered(peer) && namesakes.has(name)) hidden.push({ peer, by: name, reason: 'replaced' });
    else if (found) hidden.push(found);
    else if (by !== undefined) hidden.push({ peer, by, reason: isDiscovered(peer) ? 'replaced' : 'covered' });
    else for (const key of keys) owners.set(key, name);
  });
  return hidden;
}

/** Appends the stored peers, so that the file's monitors keep their positions and get their pings first. */
export function withStoredPeers(file: Config, { peers, own, tokens }: StoredPeers, breathe: Breathe): Completed {
  if (peers.length === 0) return { config: file, hidden: [] };
  const candidates = candidatesIn(file, own, breathe);
  const hidden = findHidden(candidates, file, breathe);
  const leftOut = new Set(hidden.map(({ peer }) => peer));
  const [monitors, order, networks] = [[...file.monitors], [...file.order], file.networks.copy()];
  const [wantedNames, takenNames] = [new Set(candidates.map(({ name }) => name)), new Set<string>()];
  walk(file.monitors, breathe, ({ name }) => wantedNames.has(name) && takenNames.add(name));

  const claimed: (readonly [Network, index: number])[] = [];
  walk(candidates, breathe, ({ peer, name, settings, networks: itsNetworks }) => {
    if (leftOut.has(peer)) return;
    const spec: PeerSpec = {
      kind: 'peer',
      name,
      address: peerAddress(peer.networks, peer.tokenDigest, settings.interface),
      nameSuffix: takenNames.has(name) ? `#${peer.key}` : '',
      ...settings,
      token: tokens.get(peer.tokenDigest),
      storedAs: labelOf(peer),
      formerAddress: peer.discoveredAt && peerAddress([peer.discoveredAt], undefined, settings.interface),
      addedAt: peer.addedAt,
      setUp: peer.setUp,
      origin: isDiscovered(peer) ? 'discovered' : 'added',
    };
    takenNames.add(name);
    order.push(monitors.length);
    // On a node that lacks its token, its network must not stand in for that.
    if (!peer.tokenDigest || spec.token) for (const network of itsNetworks) claimed.push([network, monitors.length]);
    monitors.push(spec);
  });
  // The first network that fits gets a ping, so the narrowest go first.
  for (const [network, index] of claimed.sort(([left], [right]) => right.prefix - left.prefix))
    networks.add(network, index);
  return { config: { ...file, monitors, order, networks, storedPeers: peers }, hidden };
}
