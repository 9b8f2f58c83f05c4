import { parseNetwork } from '../../common/address.js';
import { SECOND } from '../../common/duration.js';
import { PrefixTable } from '../../common/prefix-table.js';
import type { Config, StoredPeer } from '../../config/model.js';
import { entryOf, isDiscovered, labelOf, nameOf, settingsOf } from '../../config/stored-peers.js';
import type { Files } from '../included/files.js';
import { narrowFirst } from './export-order.js';
import { listedBeside } from './listed.js';
import type { Roll } from './roll.js';

export interface Exported {
  readonly Peers: readonly object[];
  /** The names of those that are left out, since this machine does not have their tokens. */
  readonly withoutToken: readonly string[];
  /** The names of those whose networks take in a peer of the files, and so must come after it. */
  readonly wider: readonly string[];
  /** The names of those that a peer of the files hides, and so must come before it. */
  readonly hidden: readonly string[];
  /** For each of the `Peers` that a file has already, and will take over at the next reload: its name there. */
  readonly listedAs?: readonly (string | null)[];
  /** By path: the text of each included file that is in force, and is empty or gone on the disk. */
  readonly emptied?: Readonly<Record<string, string>>;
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
export function exported({ file, list, hidden }: Roll, listed?: ReadonlyMap<string, string>): Exported {
  const isSuperfluous = ({ peer, reason }: Roll['hidden'][number]): boolean =>
    reason === 'replaced' || reason === 'deleted' || isDiscovered(peer);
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
  const allHidden = new Set(hidden.map(({ peer }) => peer));
  const inOrder = narrowFirst(peers.filter((peer) => !lacksToken(peer)));
  return {
    Peers: inOrder.map(toWritten),
    listedAs: inOrder.map((peer) => listed?.get(labelOf(peer)) ?? null),
    wider: widerThanFiles(
      peers.filter((peer) => !allHidden.has(peer)),
      file,
    ),
    hidden: hidden.filter((it) => !isSuperfluous(it)).map(({ peer }) => peer.name ?? ''),
    withoutToken: peers.filter(lacksToken).map(({ name = '' }) => name),
  };
}

/** For the file at the real path `into`, if one is given, and with what has become of the files that are in force. */
export function exportFrom(roll: Roll, files: Files, into: string | undefined): Exported {
  const listed = into !== undefined && roll.list.present.length > 0 ? listedBeside(into, roll, files) : undefined;
  return { ...exported(roll, listed), emptied: files.last?.emptiedOn(files.machine) ?? {} };
}
