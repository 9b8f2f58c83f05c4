import { parseNetwork, type Network } from '../common/address.js';
import { digest } from '../common/digest.js';
import { UsageError } from '../common/errors.js';
import { listOf, NONE, walk, type Breathe } from '../common/lists.js';
import { NO_MATCH, PrefixTable } from '../common/prefix-table.js';
import { quote } from '../common/text.js';
import { misplacedInNetwork, slipInNetwork } from './address-slips.js';
import type { MonitorSpec, PeerSettings, PeerSpec, Policy } from './model.js';
import type { NetworkList } from './network-list.js';
import type { Problems } from './problems.js';
import type { RawPeer } from './schema.js';
import type { Path } from './source.js';
import type { Values } from './values.js';

export function parseToken(text: string): string {
  if (/^[\da-f]{32}$/i.test(text)) return text.toLowerCase();
  throw new UsageError('must be 32 hexadecimal digits. Make one with "lastseen token".');
}

function parseInterface(text: string): string {
  if (/^[^\s/]{1,15}$/.test(text)) return text;
  throw new UsageError(`${quote(text)} is not the name of an interface. "ip link" lists them.`);
}

export function readInterface(values: Values, path: Path, text: string | undefined): string | undefined {
  const name = values.parse(path, text, parseInterface);
  values.warnOfMissingInterface(path, name);
  return name;
}

export function parsePeerNetwork(text: string): Network {
  try {
    return parseNetwork(text);
  } catch (error) {
    const misplaced = misplacedInNetwork(text);
    throw misplaced ? new UsageError(misplaced) : error;
  }
}

/** `before` is the network that was read last. */
export function readNetworks(values: Values, path: Path, raw: RawPeer['Network'], before?: Network): Network[] {
  return listOf(raw).flatMap((text, index) => {
    const at = Array.isArray(raw) ? [...path, 'Network', index] : [...path, 'Network'];
    const network = values.parse(at, text, parsePeerNetwork);
    const slip = network && slipInNetwork(text, network, before);
    before = network;
    if (slip) values.problems.warnings.add(at, slip);
    return network ?? [];
  });
}

export function tokenDigest(token: string | undefined): string {
  return digest(token).slice(0, 8);
}

/** What recognises a peer in an edited file. */
export function peerAddress(networks: readonly string[], ofToken: string | undefined, device?: string): string {
  const address = networks.length > 0 ? networks.join(', ') : `token ${ofToken}`;
  return device === undefined ? address : `${address} on ${device}`;
}

export function readPeerSettings(
  values: Values,
  path: Path,
  raw: Pick<RawPeer, 'Interface' | 'PeerTimeout'>,
  policy: Policy,
  defaultTimeout: number,
): PeerSettings {
  return {
    policy,
    parents: NONE,
    interface: readInterface(values, [...path, 'Interface'], raw.Interface),
    timeout: values.duration([...path, 'PeerTimeout'], raw.PeerTimeout) || defaultTimeout,
  };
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
  const settings = readPeerSettings(values, path, raw, policy, defaultTimeout);
  return {
    kind: 'peer',
    name: raw.Name,
    address: peerAddress(written, written.length > 0 ? undefined : tokenDigest(token), raw.Interface),
    nameSuffix: '',
    policy,
    parents: NONE,
    token,
    interface: settings.interface,
    timeout: settings.timeout,
  };
}

/** Finds peers that can never get a ping, because an earlier one takes them all. Returns those that other files hide wholly. */
export function checkOverlaps(
  monitors: readonly MonitorSpec[],
  networks: NetworkList,
  pathOf: (index: number) => Path,
  problems: Problems,
  breathe: Breathe,
): number[] {
  const table = new PrefixTable(networks.size);
  const hiddenNetworks = new Map<number, number>();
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
    // Within one file its order was meant, but the order of files goes by their names.
    const isOneFile = problems.originOf(pathOf(index)).source === problems.originOf(pathOf(earlier)).source;
    if (!isOneFile) hiddenNetworks.set(index, (hiddenNetworks.get(index) ?? 0) + 1);
    (isOneFile ? problems.warnings : problems.slips).add(
      [...pathOf(index), 'Network'],
      `${quote(peer.name)} is hidden by ${quote(monitors[earlier]?.name ?? '')}, which comes first and gets all pings from this network. Put the narrower network first${isOneFile ? '' : ', or its file, in "Include"'}.`,
    );
  });
  const countAt = (index: number): number => networksIn(monitors[index] ?? { address: '' }).length;
  return [...hiddenNetworks].flatMap(([index, count]) => (count === countAt(index) ? index : []));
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

/** Those in a `peerAddress`, which reads "192.0.2.0/24, 2001:db8::7 on eth0", or names a token. */
export function networksIn({ address }: { readonly address: string }): string[] {
  const [written = ''] = address.split(' on ');
  return written.startsWith('token ') ? [] : written.split(', ');
}
