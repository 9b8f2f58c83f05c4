import type { Network } from '../common/address.js';
import { walk, type Breathe } from '../common/lists.js';
import { NO_MATCH, PrefixTable } from '../common/prefix-table.js';
import type { Config } from './model.js';
import { tokenDigest } from './peers.js';

export interface Claim {
  readonly name: string;
  /** It has that very network or token, and not a wider network. */
  readonly isExact: boolean;
}

/** Which of a file's peers gets the pings from a network, or those with a token. */
class Claims {
  readonly #file: Config;
  readonly #breathe: Breathe;
  readonly #table: PrefixTable;
  /** By interface. */
  readonly #scopes = new Map<string | undefined, number>([[undefined, 0]]);
  #byToken: Map<string, number> | undefined;

  constructor(file: Config, breathe: Breathe) {
    this.#file = file;
    this.#breathe = breathe;
    this.#table = new PrefixTable(file.networks.size);
    file.networks.forEach((network, index, position) => {
      const spec = file.monitors[index];
      if (position % 1024 === 0) breathe();
      if (spec?.kind !== 'peer' || spec.token !== undefined) return;
      if (!this.#scopes.has(spec.interface)) this.#scopes.set(spec.interface, this.#scopes.size);
      this.#table.add(network, index, this.#scopes.get(spec.interface));
    });
  }

  /** Undefined unless each of the networks is claimed. */
  onAll(networks: readonly Network[], device: string | undefined): Claim | undefined {
    const owners = networks.map((network) =>
      this.#table.find(network.family, network, this.#scopeFor(network, device), network.prefix),
    );
    if (owners.includes(NO_MATCH)) return undefined;
    const isExact = networks.every((it) => this.#table.has(it, this.#scopeFor(it, device)));
    return this.#claimBy(owners[0], isExact);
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

  #claimBy(index: number | undefined, isExact: boolean): Claim | undefined {
    if (index === undefined) return undefined;
    return { name: this.#file.monitors[index]?.name ?? '', isExact };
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
