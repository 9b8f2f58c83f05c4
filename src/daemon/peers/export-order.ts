import { parseNetwork } from '../../common/address.js';
import { NO_MATCH, PrefixTable } from '../../common/prefix-table.js';
import type { StoredPeer } from '../../config/model.js';

/** For each peer, by position: those that have the nearest network around one of its own. */
function findWider(peers: readonly StoredPeer[]): number[][] {
  const claims = peers.flatMap(({ networks }, owner) => networks.map((it) => ({ network: parseNetwork(it), owner })));
  claims.sort((left, right) => right.network.prefix - left.network.prefix);
  const table = new PrefixTable(claims.length);
  for (const { network, owner } of claims) if (!peers[owner]?.tokenDigest) table.add(network, owner);
  const wider = peers.map((): number[] => []);
  for (const { network, owner } of claims) {
    const around = table.find(network.family, network, 0, network.prefix - 1);
    if (around !== NO_MATCH && around !== owner) wider[owner]?.push(around);
  }
  return wider;
}

/** In a file the first peer gets the ping, so each comes before those with a network around any of its own. */
export function narrowFirst(peers: readonly StoredPeer[]): StoredPeer[] {
  const wider = findWider(peers);
  const waitsFor = peers.map(() => 0);
  for (const position of wider.flat()) waitsFor[position] = (waitsFor[position] ?? 0) + 1;
  const order = new Set([...peers.keys()].filter((position) => waitsFor[position] === 0));
  // The loop also visits what it adds.
  for (const placed of order)
    for (const position of wider[placed] ?? []) {
      waitsFor[position] = (waitsFor[position] ?? 0) - 1;
      if (waitsFor[position] === 0) order.add(position);
    }
  // Two that each lie inside the other, in different families, have no right order.
  for (const position of peers.keys()) order.add(position);
  return [...order].flatMap((position) => peers[position] ?? []);
}
