import { parseNetwork } from '../../common/address.js';
import { SECOND } from '../../common/duration.js';
import { holdBreath } from '../../common/lists.js';
import { PrefixTable } from '../../common/prefix-table.js';
import type { Config, StoredPeer } from '../../config/model.js';
import { entryOf, isDiscovered, labelOf, nameOf, settingsOf } from '../../config/stored-peers.js';
import { tryReading, type Files } from '../included/files.js';
import { rollOf, type Roll } from './roll.js';

export interface Exported {
  readonly Peers: readonly object[];
  /** The names of those that are left out, since this machine does not have their tokens. */
  readonly withoutToken: readonly string[];
  /** The names of those whose networks take in a peer of the files, and so must come after it. */
  readonly wider: readonly string[];
  /** The names of those that a wider peer of the files hides, and so must come before it. */
  readonly hidden: readonly string[];
  /** The positions in `Peers` of those that some file has already, and will take over at the next reload. */
  readonly listed?: readonly number[];
  /** By path: the text of each included file that is in force, and is empty or gone on the disk. */
  readonly emptied?: Readonly<Record<string, string>>;
}

function hostBitsOf({ networks }: StoredPeer): number {
  return Math.max(0, ...networks.map(parseNetwork).map(({ family, prefix }) => (family === 4 ? 32 : 128) - prefix));
}

/** Empty if the file would give it that anyway. */
function ownTimeoutOf(peer: StoredPeer, file: Config): { PeerTimeout?: string } {
  const isLonger = (peer.givenTimeout ?? 0) > settingsOf(peer, file).timeout;
  const timeout = peer.timeout ?? (isLonger ? peer.givenTimeout : undefined);
  return timeout === undefined ? {} : { PeerTimeout: `${timeout / SECOND}s` };
}

function widerThanFiles(peers: readonly StoredPeer[], file: Config): string[] {
  const table = new PrefixTable(peers.reduce((sum, { networks }) => sum + networks.length, 0));
  peers.forEach(({ networks, tokenDigest }, index) => {
    for (const network of tokenDigest ? [] : networks) table.add(parseNetwork(network), index, 0);
  });
  const found = new Set<number>();
  file.networks.forEach((network) => found.add(table.find(network.family, network, 0, network.prefix)));
  return [...found].flatMap((index) => peers[index]?.name ?? []);
}

/** The stored peers as a file would have them. */
export function exported(
  { file, list, hidden }: Roll,
  isListed: (peer: StoredPeer) => boolean = () => false,
): Exported {
  const isSuperfluous = ({ peer, reason }: Roll['hidden'][number]): boolean =>
    reason === 'replaced' || isDiscovered(peer);
  const leftOut = new Set(hidden.filter(isSuperfluous).map(({ peer }) => peer));
  const peers = list.present.filter((peer) => !leftOut.has(peer) && nameOf(peer, file) !== undefined);
  const lacksToken = ({ tokenDigest }: StoredPeer): boolean =>
    tokenDigest !== undefined && !list.tokens.has(tokenDigest);
  const toWritten = (peer: StoredPeer): object => ({
    Name: nameOf(peer, file),
    Network: peer.networks.length > 1 ? peer.networks : peer.networks[0],
    Token: list.tokens.get(peer.tokenDigest),
    ...entryOf(peer, file)?.written,
    ...(peer.tags && { Tags: peer.tags }),
    ...ownTimeoutOf(peer, file),
  });
  // In a file the first peer gets the ping.
  const narrowFirst = peers
    .map((peer) => ({ peer, bits: hostBitsOf(peer) }))
    .sort((left, right) => left.bits - right.bits)
    .flatMap(({ peer }) => (lacksToken(peer) ? [] : peer));
  return {
    Peers: narrowFirst.map(toWritten),
    listed: narrowFirst.flatMap((peer, position) => (isListed(peer) ? position : [])),
    wider: widerThanFiles(peers, file),
    hidden: hidden.filter((it) => !isSuperfluous(it)).map(({ peer }) => peer.name ?? ''),
    withoutToken: peers.filter(lacksToken).map(({ name = '' }) => name),
  };
}

/** With what has become of the files since they were put in force. */
export function exportFrom(roll: Roll, files: Files): Exported {
  const { config = roll.file } = (roll.list.present.length > 0 ? tryReading(files).loaded : undefined) ?? {};
  const { hidden } = rollOf(config, roll.list, files.options.breathe ?? holdBreath);
  const listed = new Set(hidden.filter(({ reason }) => reason === 'replaced').map(({ peer }) => labelOf(peer)));
  return {
    ...exported(roll, (peer) => listed.has(labelOf(peer))),
    emptied: files.last?.emptiedOn(files.machine) ?? {},
  };
}
