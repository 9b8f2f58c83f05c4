import { randomBytes } from 'node:crypto';
import { contains, parseNetwork } from '../../common/address.js';
import { formatDuration } from '../../common/duration.js';
import { UsageError } from '../../common/errors.js';
import type { Breathe } from '../../common/lists.js';
import { count, quote, someOf } from '../../common/text.js';
import type { Config, Discovery, MonitorSpec, StoredPeer } from '../../config/model.js';
import type { PeerOrder } from '../../config/peer-order.js';
import { peerAddress, tokenDigest } from '../../config/peers.js';
import { discoveryOf, isDiscovered, nameOf } from '../../config/stored-peers.js';
import { rollOf, type Roll } from './roll.js';
import { removalOf, type Change } from './stored-list.js';

const MOST_ADDED = 100_000;

function checkOrder({ name, timeout }: PeerOrder, digest: string | undefined, { config, list }: Roll): void {
  const { present } = list;
  if (config.monitors.some((spec) => spec.name === name) || present.some((peer) => peer.name === name))
    throw new UsageError(`A monitor is named ${quote(name)} already. Choose another name, or remove that one.`);
  if (digest && present.some((peer) => peer.tokenDigest === digest))
    throw new UsageError('Another peer has that token. Ask for a new one.');
  if (timeout !== undefined && timeout <= config.cycle)
    throw new UsageError(`The timeout must be longer than MonitorCycle, ${formatDuration(config.cycle)}.`);
  if (present.filter((peer) => !isDiscovered(peer)).length >= MOST_ADDED)
    throw new UsageError(
      `${MOST_ADDED} peers have been added. Move them to a file with "lastseen export --into FILE".`,
    );
}

/** `inForce` has the monitors of a cluster's other nodes too. */
export function checkAgainstOthers({ name, networks }: PeerOrder, { config }: Roll, inForce: Config): void {
  if (inForce.monitors.some((spec) => spec.name === name && !('storedAs' in spec)))
    throw new UsageError(`A monitor is named ${quote(name)} already. Choose another name.`);
  const isFoundThere = (spec: MonitorSpec): boolean =>
    spec.kind === 'peer' && spec.origin === 'discovered' && networks.includes(spec.address);
  const theirs = config.monitors.some(isFoundThere) ? undefined : inForce.monitors.find(isFoundThere);
  if (theirs)
    throw new UsageError(
      `Another node has discovered that address, as ${quote(theirs.name)}. Name it there, or if this is another machine, put it in the file.`,
    );
}

function discoveredWithin(networks: readonly string[], { file, list }: Roll): StoredPeer[] {
  const wanted = networks.map(parseNetwork);
  return list.present.filter(isDiscovered).filter((peer) => {
    const address = parseNetwork(String(peer.networks));
    return wanted.some((network) => contains(network, address.family, address)) && nameOf(peer, file) !== undefined;
  });
}

/** The discovered peers at its very addresses. Any others inside its networks would keep their pings from it. */
function adoptedBy({ networks, token }: PeerOrder, roll: Roll): StoredPeer[] {
  const isAtItsAddress = (peer: StoredPeer): boolean => networks.includes(String(peer.networks));
  const inside = discoveredWithin(networks, roll);
  const rivals = token ? [] : inside.filter((peer) => !isAtItsAddress(peer));
  if (rivals.length === 0) return inside.filter(isAtItsAddress);
  const names = someOf(rivals.map((peer) => nameOf(peer, roll.file) ?? ''));
  throw new UsageError(
    `That network holds ${count(rivals.length, 'discovered peer')}: ${names}. Give one's own address, or put the network in the file to watch it as a whole.`,
  );
}

/**
 * The entry of `Discover` whose settings it takes: one that has found an address of it, or would. So it does not matter
 * how soon a device is named. Throws if those settings do not suit all its addresses.
 */
function entryFor({ networks }: PeerOrder, file: Config): { address: string; entry: Discovery } | undefined {
  const found = networks.flatMap((address) => {
    const entry = address.includes('/') ? undefined : discoveryOf(file, parseNetwork(address));
    return entry ? { address, entry } : [];
  });
  const [first] = found;
  if (!first) return undefined;
  const isMixed = new Set(found.map(({ entry }) => JSON.stringify(entry.written))).size > 1;
  const isOffInterface =
    found.length < networks.length && first.entry.settings.interface !== file.addedPeerSettings.interface;
  if (!isMixed && !isOffInterface) return first;
  throw new UsageError(
    `${first.address} has the settings of Discover for ${first.entry.label}, which do not suit the other addresses. Put this peer in the file.`,
  );
}

/** The roll with the new peer, and its token if it has one. Throws if it cannot be added. */
export function withAdded(
  order: PeerOrder,
  before: Roll,
  { node, date, breathe }: { node: string; date: number; breathe: Breathe },
): { roll: Roll; token?: string | undefined } {
  const { name, networks, tags, timeout, setUpTime } = order;
  const token = order.token === true ? randomBytes(16).toString('hex') : order.token;
  const digest = token && tokenDigest(token);
  checkOrder(order, digest, before);
  const adopted = adoptedBy(order, before);
  // A discovered peer is pinging already, unless it is to carry a token now.
  const needsSetUp = setUpTime !== undefined && (adopted.length === 0 || token !== undefined);
  const { entry, address } = entryFor(order, before.file) ?? {};
  const peer: Change = {
    ...{ key: `added ${name} ${peerAddress(networks, digest)}`, name, networks, timeout },
    // Its entry's tags may be what puts it into a maintenance window.
    tags: tags && [...new Set([...(entry?.settings.policy.tags ?? []), ...tags])],
    ...(digest && { tokenDigest: digest, tokenAt: node }),
    discoveredAt: adopted[0]?.networks[0] ?? address,
    givenTimeout: (entry?.settings ?? before.file.addedPeerSettings).timeout,
    addedAt: node,
    setUp: needsSetUp ? { since: date, until: date + setUpTime } : undefined,
  };
  const roll = rollOf(before.file, before.list.with([peer, ...adopted.map(removalOf)], token), breathe);
  const by = roll.hidden.find((it) => it.peer.key === peer.key)?.by;
  if (by === undefined) return { roll, token };
  throw new UsageError(`${quote(by)} gets those pings already. Change or remove that peer, or use a token.`);
}
