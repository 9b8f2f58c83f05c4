import { parseNetwork, type Network } from '../common/address.js';
import { digest } from '../common/digest.js';
import { UsageError } from '../common/errors.js';
import { listOf, NONE, walk, type Breathe } from '../common/lists.js';
import { NO_MATCH, PrefixTable } from '../common/prefix-table.js';
import { quote } from '../common/text.js';
import type { MonitorSpec, PeerSpec, Policy } from './model.js';
import type { NetworkList } from './network-list.js';
import type { Problems } from './problems.js';
import type { RawPeer } from './schema.js';
import type { Path } from './source.js';
import type { Values } from './values.js';

function parseToken(text: string): string {
  if (/^[\da-f]{32}$/i.test(text)) return text.toLowerCase();
  throw new UsageError('must be 32 hexadecimal digits. Make one with "lastseen token".');
}

export function parseInterface(text: string): string {
  if (/^[^\s/]{1,15}$/.test(text)) return text;
  throw new UsageError(`${quote(text)} is not the name of an interface. "ip link" lists them.`);
}

export function readNetworks(
  values: Values,
  path: Path,
  { Network: raw }: RawPeer,
  add: (network: Network) => void,
): void {
  listOf(raw).forEach((text, index) => {
    const network = values.parse(
      Array.isArray(raw) ? [...path, 'Network', index] : [...path, 'Network'],
      text,
      parseNetwork,
    );
    if (network) add(network);
  });
}

export function readPeer(values: Values, path: Path, raw: RawPeer, policy: Policy, defaultTimeout: number): PeerSpec {
  const written = listOf(raw.Network);
  const token = values.secret([...path, 'Token'], raw.Token, parseToken);
  if (written.length === 0 && raw.Token === undefined) {
    values.problems.error(
      [...path, 'Network'],
      'is missing. Add where this peer pings from, such as "192.0.2.0/24", or give it a Token.',
    );
  }
  const address = written.length > 0 ? written.join(', ') : `token ${digest(token).slice(0, 8)}`;
  return {
    kind: 'peer',
    name: raw.Name,
    address: raw.Interface === undefined ? address : `${address} on ${raw.Interface}`,
    nameSuffix: '',
    policy,
    parents: NONE,
    token,
    interface: values.parse([...path, 'Interface'], raw.Interface, parseInterface),
    timeout: values.duration([...path, 'PeerTimeout'], raw.PeerTimeout) || defaultTimeout,
  };
}

/** Finds peers that can never get a ping, because an earlier one takes them all. */
export function checkOverlaps(
  monitors: readonly MonitorSpec[],
  networks: NetworkList,
  pathOf: (index: number) => Path,
  problems: Problems,
  breathe: Breathe,
): void {
  const table = new PrefixTable(networks.size);
  const scopes = new Map<string | undefined, number>([[undefined, 0]]);
  networks.forEach((network, index, position) => {
    const peer = monitors[index];
    if (position % 1024 === 0) breathe();
    if (peer?.kind !== 'peer' || peer.token !== undefined) return;
    const scope = scopes.get(peer.interface) ?? scopes.size;
    scopes.set(peer.interface, scope);
    const anywhere = scope === 0 ? NO_MATCH : table.find(network.family, network, 0, network.prefix);
    const earlier = anywhere === NO_MATCH ? table.add(network, index, scope) : anywhere;
    if (earlier === NO_MATCH || earlier === index) return;
    problems.warnings.add(
      [...pathOf(index), 'Network'],
      `${quote(peer.name)} is hidden by ${quote(monitors[earlier]?.name ?? '')}, which comes first and gets all pings from this network. Put the narrower network first.`,
    );
  });
}

export function checkTokens(
  monitors: readonly MonitorSpec[],
  pathOf: (index: number) => Path,
  problems: Problems,
  breathe: Breathe,
): void {
  const owners = new Map<string, string>();
  walk(monitors, breathe, (peer, index) => {
    if (peer.kind !== 'peer' || peer.token === undefined) return;
    const owner = owners.get(peer.token);
    if (owner === undefined) owners.set(peer.token, peer.name);
    else
      problems.error(
        [...pathOf(index), 'Token'],
        `is also the token of ${quote(owner)}. Make a new one with "lastseen token".`,
      );
  });
}
