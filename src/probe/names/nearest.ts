import type { Address } from '../../common/address.js';
import { onLinkTest } from '../../system/routes.js';
import { hasRoute } from '../route-test.js';

function onLinkIfKnown(): ReturnType<typeof onLinkTest> {
  try {
    return onLinkTest();
  } catch {
    // A sandbox may forbid the netlink socket that lists the interfaces.
    return () => false;
  }
}

/** Those on this machine's own links, then those that it has a route to, then the rest. Each kind keeps its order. */
export async function nearestFirst(addresses: readonly Address[]): Promise<readonly Address[]> {
  if (addresses.length < 2) return addresses;
  const isOnLink = onLinkIfKnown();
  const ranked: { address: Address; distance: number }[] = [];
  for (const address of addresses) {
    if (isOnLink(address.family, address)) ranked.push({ address, distance: 0 });
    else ranked.push({ address, distance: (await hasRoute(address, undefined)) ? 1 : 2 });
  }
  return ranked.sort((left, right) => left.distance - right.distance).map(({ address }) => address);
}
