import { SECOND } from '../common/duration.js';
import { listOf } from '../common/lists.js';
import type { Discovery, PeerSettings } from './model.js';
import { parseToken, readNetworks } from './peers.js';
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
