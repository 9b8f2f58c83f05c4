import { formatAddress, isOneAddress, overlap, type Network } from '../common/address.js';
import { walk, type Breathe } from '../common/lists.js';
import { NO_MATCH, PrefixTable } from '../common/prefix-table.js';
import type { Config, Discovery, PeerSpec } from './model.js';
import { tokenDigest } from './peers.js';

export interface Claim {
  readonly name: string;
  /** The peer that gets the pings has that very network or token, and not a wider one. */
  readonly isExact: boolean;
  readonly isPaused: boolean;
}

/** Which of a file's peers gets the pings from a network, or those with a token. */
export class Claims {
  readonly #file: Config;
  readonly #breathe: Breathe;
  readonly #table: PrefixTable;
  /** By interface. */
  readonly #scopes = new Map<string | undefined, number>([[undefined, 0]]);
  /** By address: the peers of one address that need a token or an interface too. */
  readonly #restricted = new Map<string, PeerSpec>();
  #byToken: Map<string, number> | undefined;

  constructor(file: Config, breathe: Breathe) {
    this.#file = file;
    this.#breathe = breathe;
    this.#table = new PrefixTable(file.networks.size);
    file.networks.forEach((network, index, position) => {
      const spec = file.monitors[index];
      if (position % 1024 === 0) breathe();
      if (spec?.kind !== 'peer') return;
      if (isOneAddress(network) && (spec.token ?? spec.interface) !== undefined)
        this.#restricted.set(formatAddress(network), spec);
      if (spec.token !== undefined) return;
      if (!this.#scopes.has(spec.interface)) this.#scopes.set(spec.interface, this.#scopes.size);
      this.#table.add(network, index, this.#scopes.get(spec.interface));
    });
  }

  /** On the first of the networks that is claimed. It may be the only one that the pings come from. */
  onAny(networks: readonly Network[], device: string | undefined): Claim | undefined {
    for (const network of networks) {
      const scope = this.#scopeFor(network, device);
      const owner = this.#table.find(network.family, network, scope, network.prefix);
      if (owner !== NO_MATCH) return this.#claimBy(owner, this.#table.has(network, scope));
    }
    return undefined;
  }

  onToken(digest: string): Claim | undefined {
    if (!this.#byToken) {
      const byToken = (this.#byToken = new Map<string, number>());
      walk(this.#file.monitors, this.#breathe, (spec, index) => {
        if (spec.kind === 'peer' && spec.token !== undefined) byToken.set(tokenDigest(spec.token), index);
      });
    }
    return this.#claimBy(this.#byToken.get(digest), true);
  }

  /** The peer at that very address, if the pings that `entry` discovers there may have its token and interface. */
  mayTakeFrom(entry: Discovery, address: string): string | undefined {
    const spec = this.#restricted.get(address);
    if (!spec || (spec.token !== undefined && spec.token !== entry.token)) return undefined;
    const [its, entrys] = [spec.interface, entry.settings.interface];
    return its === undefined || entrys === undefined || its === entrys ? spec.name : undefined;
  }

  /** Of these names, those that a peer of the file has at one of that name's networks, or at one around or inside it. */
  namesakesAmong(networksByName: ReadonlyMap<string, readonly Network[]>): Set<string> {
    const { monitors, networks } = this.#file;
    const found = new Set<string>();
    if (networksByName.size === 0 || !monitors.some(({ name }) => networksByName.has(name))) return found;
    networks.forEach((network, index) => {
      const name = monitors[index]?.name ?? '';
      if (networksByName.get(name)?.some((it) => overlap(it, network))) found.add(name);
    });
    return found;
  }

  #claimBy(index: number | undefined, isExact: boolean): Claim | undefined {
    const spec = index === undefined ? undefined : this.#file.monitors[index];
    return spec && { name: spec.name, isExact, isPaused: spec.policy.isPaused === true };
  }

  /** A peer that takes these pings on any interface goes before one that takes them on this one. */
  #scopeFor(network: Network, device: string | undefined): number {
    const isClaimedAnywhere = this.#table.find(network.family, network, 0, network.prefix) !== NO_MATCH;
    return isClaimedAnywhere ? 0 : (this.#scopes.get(device) ?? 0);
  }
}

const known = new WeakMap<Config, Claims>();

/** Made once for a file, however often the stored peers change. */
export function claimsOf(file: Config, breathe: Breathe): Claims {
  const claims = known.get(file) ?? new Claims(file, breathe);
  known.set(file, claims);
  return claims;
}
