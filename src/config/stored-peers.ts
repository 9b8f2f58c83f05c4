import { contains, parseNetwork, type Network } from '../common/address.js';
import { walk, type Breathe } from '../common/lists.js';
import { claimsOf } from './claims.js';
import { findHidden, type Candidate, type Hidden } from './hidden-peers.js';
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

export interface StoredPeers {
  readonly peers: readonly StoredPeer[];
  /** Without those of another site's entries. */
  readonly own: readonly StoredPeer[];
  /** By their digests. */
  readonly tokens: ReadonlyMap<string | undefined, string>;
  /** The keys of those that this machine's file has replaced. They are stored for as long as another node needs them. */
  readonly replaced: ReadonlySet<string>;
}

export interface Completed {
  readonly config: Config;
  readonly hidden: readonly Hidden[];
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
    const foundBy = isDiscovered(peer) ? entryOf(peer, file) : undefined;
    candidates.push({ peer, name, settings, foundBy, networks: peer.networks.map(parseNetwork) });
  });
  return candidates.sort((left, right) => Number(isDiscovered(left.peer)) - Number(isDiscovered(right.peer)));
}

/** Appends the stored peers, so that the file's monitors keep their positions and get their pings first. */
export function withStoredPeers(file: Config, stored: StoredPeers, breathe: Breathe): Completed {
  const { peers, own, tokens, replaced } = stored;
  if (peers.length === 0) return { config: file, hidden: [] };
  const candidates = candidatesIn(file, own, breathe);
  const hidden = findHidden(candidates, replaced, claimsOf(file, breathe), breathe);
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
