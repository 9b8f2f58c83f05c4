import { readFileSync } from 'node:fs';
import { looksLikeAddress, parseAddress, type Family } from '../../common/address.js';
import type { Config } from '../../config/model.js';
import { onLinkTest } from '../../system/routes.js';
import { ok, warning, type Finding } from './finding.js';

type PerFamily = Readonly<Record<Family, number>>;

const USUAL_LIMIT = 1024;

function settingOf(family: Family): string {
  return `net.ipv${family}.neigh.default.gc_thresh3`;
}

function readLimit(family: Family): number | undefined {
  try {
    return Number(readFileSync(`/proc/sys/${settingOf(family).replaceAll('.', '/')}`, 'utf8'));
  } catch {
    // Only the host's own network namespace has the setting.
    return undefined;
  }
}

function countOnLink({ monitors, networks }: Config): PerFamily {
  const isOnLink = onLinkTest();
  const totals = { 4: 0, 6: 0 };
  networks.forEach((network) => (totals[network.family] += Number(isOnLink(network.family, network))));
  for (const spec of monitors) {
    const address = spec.kind === 'target' && looksLikeAddress(spec.destination) && parseAddress(spec.destination);
    if (address && isOnLink(address.family, address)) totals[address.family]++;
  }
  return totals;
}

/** Other programs' hosts share the table, so half of it is enough for a warning. */
export function checkNeighbourTable(config: Config | undefined): Finding {
  const onLink = config ? countOnLink(config) : { 4: 0, 6: 0 };
  const family = onLink[6] > onLink[4] ? 6 : 4;
  const [setting, limit, hosts] = [settingOf(family), readLimit(family), onLink[family]];
  const holds =
    limit === undefined ? `cannot be read from this container, and is ${USUAL_LIMIT} by default` : `is ${limit}`;
  const text = `${setting} ${holds}, and ${hosts} monitors are on this machine's own links.`;
  if (hosts <= (limit ?? USUAL_LIMIT) / 2) return ok(text);
  return warning(
    `${text} Linux drops packets to hosts past that limit. On the host, run:\necho ${setting}=${Math.max(16_384, 4 * hosts)} | sudo tee /etc/sysctl.d/61-lastseen-neighbours.conf && sudo sysctl --system`,
  );
}
