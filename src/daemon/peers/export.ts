import { parseNetwork } from '../../common/address.js';
import { SECOND } from '../../common/duration.js';
import { discoveryOf } from '../../config/stored-peers.js';
import type { Roll } from './keeper.js';

export interface Exported {
  readonly Peers: readonly object[];
  /** The names of those that are left out, since only another node has their tokens. */
  readonly withoutToken: readonly string[];
}

/** The stored peers as a file would have them. Narrow networks are first, as there the first peer gets the ping. */
export function exported({ file, list, hidden }: Roll): Exported {
  const takenOver = new Set(
    hidden.filter(({ peer, isTakenOver }) => isTakenOver || !peer.name).map(({ peer }) => peer),
  );
  const withoutToken: string[] = [];
  const width = (networks: readonly string[]): number =>
    Math.max(0, ...networks.map(parseNetwork).map(({ family, prefix }) => (family === 4 ? 32 : 128) - prefix));
  const Peers = list.present
    .filter((peer) => !takenOver.has(peer))
    .map((peer) => ({ ...peer, width: width(peer.networks) }))
    .sort((left, right) => left.width - right.width)
    .flatMap(({ name, networks, tokenDigest, tags, timeout }) => {
      const Network = networks.length > 1 ? networks : networks[0];
      if (name === undefined) {
        const discovery = discoveryOf(file, parseNetwork(String(Network)));
        return discovery
          ? { Name: discovery.name.replaceAll('%ip', String(Network)), Network, ...discovery.written }
          : [];
      }
      const Token = list.tokens[tokenDigest ?? ''];
      if (tokenDigest === undefined || Token)
        return { Name: name, Network, Token, Tags: tags, PeerTimeout: timeout && `${timeout / SECOND}s` };
      withoutToken.push(name);
      return [];
    });
  return { Peers, withoutToken };
}
