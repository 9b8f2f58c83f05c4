import { contains, parseNetwork, type Network } from '../common/address.js';
import { walk, type Breathe } from '../common/lists.js';
import { NO_MATCH, PrefixTable } from '../common/prefix-table.js';
import type { Config, Discovery, PeerSettings, PeerSpec, Policy, StoredPeer } from './model.js';
import { peerAddress } from './peers.js';

// The peers that were added or discovered, and how they join those of the file.

const MOST_REMOVALS = 2000;

export function labelOf({ version, key }: StoredPeer): string {
  return `${version}:${key}`;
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

/** A stored peer that is left out, since another peer would get all its pings. */
export interface Hidden {
  readonly peer: StoredPeer;
  readonly by: string;
  /** That one has its very address or token, and so is the same machine. */
  readonly isTakenOver: boolean;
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

/** Added peers come before discovered ones, and among them the narrower network does. */
function candidatesIn(file: Config, list: readonly StoredPeer[], breathe: Breathe): Candidate[] {
  const [added, discovered] = [new Array<Candidate>(), new Array<Candidate>()];
  const byTags = new Map<string, Policy>();
  const settingsFor = ({ tags, timeout }: StoredPeer): PeerSettings => {
    const defaults = file.addedPeerSettings;
    const key = JSON.stringify(tags);
    const policy = tags ? (byTags.get(key) ?? { ...defaults.policy, tags }) : defaults.policy;
    byTags.set(key, policy);
    return { ...defaults, policy, timeout: timeout ?? defaults.timeout };
  };
  walk(list, breathe, (peer) => {
    if (peer.isRemoved) return;
    const networks = peer.networks.map(parseNetwork);
    if (peer.name !== undefined)
      return void added.push({ peer, networks, name: peer.name, settings: settingsFor(peer) });
    const discovery = networks[0] && discoveryOf(file, networks[0]);
    const name = discovery?.name.replaceAll('%ip', String(peer.networks)) ?? '';
    if (discovery) discovered.push({ peer, networks, name, settings: discovery.settings });
  });
  const narrowness = ({ networks }: Candidate): number =>
    Math.min(128, ...networks.map(({ family, prefix }) => (family === 4 ? prefix + 96 : prefix)));
  return [...added.sort((left, right) => narrowness(right) - narrowness(left)), ...discovered];
}

/** Which peer gets the pings from a network, as peers are put in one after the other. */
class Claims {
  readonly #table: PrefixTable;
  readonly #scopes = new Map<string | undefined, number>([[undefined, 0]]);

  constructor(capacity: number) {
    this.#table = new PrefixTable(capacity);
  }

  add(network: Network, index: number, device: string | undefined): void {
    if (!this.#scopes.has(device)) this.#scopes.set(device, this.#scopes.size);
    this.#table.add(network, index, this.#scopes.get(device));
  }

  /** With `isWider`, only a peer whose network is larger. */
  ownerOf(network: Network, device: string | undefined, isWider = false): number {
    const find = (scope: number): number =>
      this.#table.find(network.family, network, scope, network.prefix - Number(isWider));
    return find(0) === NO_MATCH ? find(this.#scopes.get(device) ?? 0) : find(0);
  }
}

const claimsOfFiles = new WeakMap<Config, Claims>();

function claimsIn(file: Config, breathe: Breathe): Claims {
  const known = claimsOfFiles.get(file);
  if (known) return known;
  const claims = new Claims(file.networks.size);
  file.networks.forEach((network, index, position) => {
    const spec = file.monitors[index];
    if (position % 1024 === 0) breathe();
    if (spec?.kind === 'peer' && spec.token === undefined) claims.add(network, index, spec.interface);
  });
  claimsOfFiles.set(file, claims);
  return claims;
}

/** Appends the stored peers, so that the file's monitors keep their positions and get their pings first. */
export function withStoredPeers(
  file: Config,
  list: readonly StoredPeer[],
  tokens: Readonly<Record<string, string>>,
  breathe: Breathe,
): Completed {
  if (list.length === 0) return { config: file, hidden: [] };
  const candidates = candidatesIn(file, list, breathe);
  const [monitors, order, networks] = [[...file.monitors], [...file.order], file.networks.copy()];
  const [ofFile, claims] = [claimsIn(file, breathe), new Claims(candidates.flatMap((it) => it.networks).length)];
  const ownerOf = (network: Network, device: string | undefined, isWider = false): number => {
    const owner = ofFile.ownerOf(network, device, isWider);
    return owner === NO_MATCH ? claims.ownerOf(network, device, isWider) : owner;
  };
  const [wantedNames, takenNames] = [new Set(candidates.map(({ name }) => name)), new Set<string>()];
  const tokenOwners = new Map<string | undefined, number>();
  walk(file.monitors, breathe, (spec, index) => {
    if (wantedNames.has(spec.name)) takenNames.add(spec.name);
    if (spec.kind === 'peer' && spec.token !== undefined) tokenOwners.set(spec.token, index);
  });

  const hidden: Hidden[] = [];
  walk(candidates, breathe, ({ peer, name, settings, networks: own }) => {
    const token = tokens[peer.tokenDigest ?? ''];
    const hasToken = peer.tokenDigest !== undefined;
    const owners = hasToken ? [tokenOwners.get(token) ?? NO_MATCH] : own.map((it) => ownerOf(it, settings.interface));
    const [owner = NO_MATCH] = owners;
    if (!owners.includes(NO_MATCH)) {
      const isExact = hasToken || own.every((it) => ownerOf(it, settings.interface, true) === NO_MATCH);
      const isTakenOver = isExact && (owner < file.monitors.length || isDiscovered(peer));
      return void hidden.push({ peer, by: monitors[owner]?.name ?? '', isTakenOver });
    }
    const address = peerAddress(peer.networks, peer.tokenDigest, settings.interface);
    const nameSuffix = takenNames.has(name) ? `#${peer.key}` : '';
    const spec: PeerSpec = { kind: 'peer', name, address, nameSuffix, ...settings, token, storedAs: labelOf(peer) };
    const index = monitors.push(spec) - 1;
    takenNames.add(name);
    order.push(index);
    // Without its token, which only the node that it was added on has, its network must not stand in for that.
    for (const network of hasToken && token === undefined ? [] : own) networks.add(network, index);
    for (const network of hasToken ? [] : own) claims.add(network, index, settings.interface);
  });
  return { config: { ...file, monitors, order, networks, storedPeers: list }, hidden };
}
