import { parseNetwork } from '../../common/address.js';
import { SECOND } from '../../common/duration.js';
import type { Config, StoredPeer } from '../../config/model.js';
import { entryOf, isDiscovered, nameOf, settingsOf } from '../../config/stored-peers.js';
import type { Roll } from './roll.js';

export interface Exported {
  readonly Peers: readonly object[];
  /** The names of those that are left out, since this machine does not have their tokens. */
  readonly withoutToken: readonly string[];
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

/** The stored peers as a file would have them, with the present rows of earlier exports, which this one may overwrite. */
export function exported({ file, list, hidden }: Roll, peersIn: (file: string) => readonly object[]): Exported {
  const reasons = new Map(hidden.map(({ peer, reason }) => [peer, reason]));
  const isWanted = (peer: StoredPeer): boolean =>
    reasons.has(peer) ? reasons.get(peer) === 'covered' && !isDiscovered(peer) : nameOf(peer, file) !== undefined;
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
  const wanted = list.present.filter(isWanted);
  // In a file the first peer gets the ping. So the narrow ones go first, and before the rows that now cover them.
  const narrowFirst = wanted
    .filter((peer) => !lacksToken(peer))
    .map((peer) => ({ peer, bits: hostBitsOf(peer) }))
    .sort((left, right) => left.bits - right.bits)
    .map(({ peer }) => peer);
  const earlier = (file.includedPeers ?? []).filter((it) => list.local.exportFiles.includes(it.file));
  return {
    Peers: [
      ...narrowFirst.filter((peer) => reasons.has(peer)).map(toWritten),
      ...earlier.flatMap((it) => peersIn(it.file)),
      ...narrowFirst.filter((peer) => !reasons.has(peer)).map(toWritten),
    ],
    withoutToken: wanted.filter(lacksToken).map(({ name = '' }) => name),
  };
}
