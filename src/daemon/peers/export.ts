import { parseNetwork } from '../../common/address.js';
import { SECOND } from '../../common/duration.js';
import type { Config, StoredPeer } from '../../config/model.js';
import { networksIn } from '../../config/peers.js';
import { entryOf, isDiscovered, nameOf, settingsOf } from '../../config/stored-peers.js';
import type { Roll } from './roll.js';

export interface Exported {
  readonly Peers: readonly object[];
  /** The names of those that are left out, since this machine does not have their tokens. */
  readonly withoutToken: readonly string[];
}

/** What tells a peer from the others. */
interface Identity {
  readonly name: string;
  readonly networks: readonly string[];
  readonly token: string | undefined;
  /** Only another node has it. */
  readonly lacksToken?: boolean;
}

function hostBitsOf({ networks }: Identity): number {
  return Math.max(0, ...networks.map(parseNetwork).map(({ family, prefix }) => (family === 4 ? 32 : 128) - prefix));
}

/** Empty if the file would give it that anyway. */
function ownTimeoutOf(peer: StoredPeer, file: Config): { PeerTimeout?: string } {
  const isLonger = (peer.givenTimeout ?? 0) > settingsOf(peer, file).timeout;
  const timeout = peer.timeout ?? (isLonger ? peer.givenTimeout : undefined);
  return timeout === undefined ? {} : { PeerTimeout: `${timeout / SECOND}s` };
}

/** What an included file now has for an exported peer whose address it lacks, found by its name. */
function editedCopiesIn({ file, list, hidden }: Roll): Map<StoredPeer, Identity> {
  const isUnedited = new Set(hidden.filter(({ reason }) => reason !== 'covered').map(({ peer }) => peer));
  const missing = list.own.filter((peer) => peer.isInFile && !isUnedited.has(peer));
  const byName = new Map(missing.map((peer) => [nameOf(peer, file), peer]));
  const copies = new Map<StoredPeer, Identity>();
  for (const spec of missing.length > 0 ? file.monitors.slice(file.firstIncludedPeer) : []) {
    const peer = byName.get(spec.name);
    if (peer && spec.kind === 'peer')
      copies.set(peer, { name: spec.name, networks: networksIn(spec), token: spec.token });
  }
  return copies;
}

/** Of each peer that belongs in an export. */
function identitiesIn(roll: Roll): Map<StoredPeer, Identity> {
  const { file, list } = roll;
  const hidden = new Map(roll.hidden.map((it) => [it.peer, it]));
  const identities = editedCopiesIn(roll);
  for (const peer of list.own) {
    const { reason, by } = hidden.get(peer) ?? {};
    const isSuperfluous = reason === 'replaced' || (reason === 'covered' && isDiscovered(peer));
    const hasLeftFile = peer.isInFile && reason !== 'exported';
    const name = reason === 'exported' ? by : nameOf(peer, file);
    if (peer.isRemoved || isSuperfluous || hasLeftFile || name === undefined) continue;
    const token = list.tokens.get(peer.tokenDigest);
    identities.set(peer, {
      name,
      networks: peer.networks,
      token,
      lacksToken: peer.tokenDigest !== undefined && !token,
    });
  }
  return identities;
}

/** The stored peers as a file would have them, with those of earlier exports, which this one may overwrite. */
export function exported(roll: Roll): Exported {
  const { file } = roll;
  // One that was exported, taken out and added again is there twice.
  const distinct = new Map(
    [...identitiesIn(roll)].map(([peer, it]) => [JSON.stringify(it), { peer, ...it, bits: hostBitsOf(it) }]),
  );
  // In a file the first peer gets the ping.
  const narrowFirst = [...distinct.values()].sort((left, right) => left.bits - right.bits);
  const [Peers, withoutToken]: [object[], string[]] = [[], []];
  for (const { peer, name, networks, token, lacksToken } of narrowFirst) {
    if (lacksToken) withoutToken.push(name);
    else
      Peers.push({
        Name: name,
        Network: networks.length > 1 ? networks : networks[0],
        Token: token,
        ...entryOf(peer, file)?.written,
        ...(peer.tags && { Tags: peer.tags }),
        ...ownTimeoutOf(peer, file),
      });
  }
  return { Peers, withoutToken };
}
