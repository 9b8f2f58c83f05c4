import { SECOND } from '../common/duration.js';
import { listOf } from '../common/lists.js';
import { NO_MATCH, PrefixTable } from '../common/prefix-table.js';
import type { Discovery, PeerSettings } from './model.js';
import { parseToken, readNetworks } from './peers.js';
import type { Problems } from './problems.js';
import type { RawDiscovery } from './schema.js';
import type { Path } from './source.js';
import type { Values } from './values.js';

export function readDiscovery(values: Values, path: Path, raw: RawDiscovery, settings: PeerSettings): Discovery {
  const { Name = '%ip', Network, Token, MinPings = 3, Limit = 1000, ForgetAfter, ...written } = raw;
  if (!Name.includes('%ip'))
    values.problems.error([...path, 'Name'], 'would be the same for all. Put %ip in it, such as "Sensor %ip".');
  if (Network.length === 0) values.problems.error([...path, 'Network'], 'is empty. Name one, such as "192.0.2.0/24".');
  return {
    networks: readNetworks(values, path, Network),
    label: listOf(Network).join(', '),
    name: Name,
    token: values.secret([...path, 'Token'], Token, parseToken),
    minPings: MinPings,
    limit: Limit,
    forgetAfter: values.duration([...path, 'ForgetAfter'], ForgetAfter, SECOND) ?? Infinity,
    settings,
    written,
  };
}

export function warnOfHiddenEntries(discoveries: readonly Discovery[], problems: Problems): void {
  const earlier = new PrefixTable(discoveries.flatMap(({ networks }) => networks).length);
  discoveries.forEach(({ networks }, index) => {
    const isHidden = networks.every((network) => earlier.find(network.family, network, 0, network.prefix) !== NO_MATCH);
    if (isHidden && networks.length > 0)
      problems.warnings.add(
        ['Discover', index, 'Network'],
        'discovers nothing, since an earlier entry takes it in. Put the narrower one first.',
      );
    for (const network of networks) earlier.add(network, index);
  });
}
