import { formatAddress, type Network } from '../common/address.js';
import { walk, type Breathe } from '../common/lists.js';
import type { Claim, Claims } from './claims.js';
import type { Discovery, PeerSettings, StoredPeer } from './model.js';

/**
 * A stored peer that is left out, since another gets its pings. The first row that fits decides.
 *
 * | the stored peer   | the other                                                  | `reason`   |
 * | ----------------- | ---------------------------------------------------------- | ---------- |
 * | was once replaced | has left the file                                          | `deleted`  |
 * | was once replaced | is still there, under any name                             | `replaced` |
 * | added             | has its token, or its name and a network in common         | `replaced` |
 * | added             | has one of its very addresses, which may be a typing error | `disputed` |
 * | added             | has a network around one of its own, or was added too      | `covered`  |
 * | discovered        | has a network around it, and is paused                     | `covered`  |
 * | discovered        | gets its pings in any other way                            | `replaced` |
 *
 * A `deleted` one then leaves the store, and so does a `replaced` one that no other node needs. The others return when
 * the cause ends, and if added are a problem until then.
 */
export interface Hidden {
  readonly peer: StoredPeer;
  readonly by: string;
  readonly reason: 'deleted' | 'replaced' | 'disputed' | 'covered';
}

export interface Candidate {
  readonly peer: StoredPeer;
  readonly networks: readonly Network[];
  readonly name: string;
  readonly settings: PeerSettings;
  /** Undefined for an added peer. */
  readonly foundBy: Discovery | undefined;
}

function reasonFor({ peer, foundBy }: Candidate, { isExact, isPaused }: Claim): Hidden['reason'] {
  // Nobody would see a discovered peer being retired meanwhile, so it would come back as an outage.
  if (foundBy) return isPaused && !isExact ? 'covered' : 'replaced';
  if (!isExact) return 'covered';
  return peer.tokenDigest === undefined ? 'disputed' : 'replaced';
}

/** `namesakes` are the added peers whose name a row has, at a network that may have been corrected since the export. */
function hiddenByFile(candidate: Candidate, claims: Claims, namesakes: ReadonlySet<string>): Hidden | undefined {
  const { peer, name, networks, settings, foundBy } = candidate;
  if (!foundBy && namesakes.has(name)) return { peer, by: name, reason: 'replaced' };
  // A row for a discovered address may add an interface or its entry's token, and still be the same machine.
  const row = foundBy && !peer.isBesidePeer ? claims.mayTakeFrom(foundBy, String(peer.networks)) : undefined;
  if (row !== undefined) return { peer, by: row, reason: 'replaced' };
  const claim = peer.tokenDigest ? claims.onToken(peer.tokenDigest) : claims.onAny(networks, settings.interface);
  return claim && { peer, by: claim.name, reason: reasonFor(candidate, claim) };
}

/** Those that lose a network to the file, or to an earlier candidate with the very same. */
export function findHidden(
  candidates: readonly Candidate[],
  onceReplaced: ReadonlySet<string>,
  claims: Claims,
  breathe: Breathe,
): Hidden[] {
  const hidden: Hidden[] = [];
  const owners = new Map<string, string>();
  const added = candidates.filter(({ foundBy }) => !foundBy);
  const namesakes = claims.namesakesAmong(new Map(added.map(({ name, networks }) => [name, networks])));
  walk(candidates, breathe, (candidate) => {
    const { peer, name, networks, foundBy } = candidate;
    const keys = peer.tokenDigest ? [] : networks.map((it) => `${formatAddress(it)}/${it.prefix}`);
    const [earlier] = keys.flatMap((key) => owners.get(key) ?? []);
    const found = hiddenByFile(candidate, claims, namesakes);
    if (onceReplaced.has(peer.key))
      hidden.push({ peer, by: found?.by ?? name, reason: found ? 'replaced' : 'deleted' });
    else if (found) hidden.push(found);
    else if (earlier !== undefined) hidden.push({ peer, by: earlier, reason: foundBy ? 'replaced' : 'covered' });
    else for (const key of keys) owners.set(key, name);
  });
  return hidden;
}
