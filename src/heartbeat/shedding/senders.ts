import {
  contains,
  tokenWords,
  wordMask,
  type Address,
  type Family,
  type Network,
  type Words,
} from '../../common/address.js';
import { append, type Breathe } from '../../common/lists.js';
import type { Config } from '../../config/model.js';

/** What a kernel filter can recognise one peer's pings by, and nobody else's. */
export type Signature =
  | { readonly kind: 'token'; readonly token: Words }
  | {
      readonly kind: 'network';
      readonly network: Network;
      readonly interfaceIndex: number;
      /** Other peers' networks inside it. */
      readonly except: FoldedNetworks;
      /** Where the flood was seen to come from. */
      readonly source: Words;
    };

/** Folded and sorted, by prefix length. */
export type FoldedNetworks = ReadonlyMap<number, Uint32Array>;

export const FOLD_FACTOR = 0x9e3779b1;

/** How many words hold a prefix. */
export function wordsIn(prefix: number): number {
  return Math.max(1, Math.ceil(prefix / 32));
}

/** A filter compares 32 bits at a time, so a longer value is folded. That lets more through, and never less. */
export function fold({ a, b, c, d }: Words, prefix: number): number {
  const words = [a, b, c, d].slice(0, wordsIn(prefix));
  return (
    words.reduce((sum, word, index) => Math.imul(sum, FOLD_FACTOR) + (word & wordMask(prefix - 32 * index)), 0) >>> 0
  );
}

export function isMatchedBy(signature: Signature, source: Address, interfaceIndex: number): boolean {
  if (signature.kind === 'token') return true;
  return signature.interfaceIndex === interfaceIndex && contains(signature.network, source.family, source);
}

function sorted(keys: readonly number[]): Uint32Array {
  return Uint32Array.from(keys).sort();
}

function sortedByPrefix(keys: ReadonlyMap<number, readonly number[]>): FoldedNetworks {
  return new Map([...keys].map(([prefix, list]) => [prefix, sorted(list)]));
}

/** Where the pings of one configuration's peers can come from. */
export class Senders {
  /** Folded and sorted. */
  readonly tokens: Uint32Array;
  /** Those of peers without a token. */
  readonly networks: Readonly<Record<Family, FoldedNetworks>>;
  readonly #config: Pick<Config, 'monitors' | 'networks'>;

  constructor(config: Pick<Config, 'monitors' | 'networks'>, breathe: Breathe) {
    this.#config = config;
    this.tokens = sorted(
      config.monitors.flatMap((_, peer) => this.#tokenOf(peer) ?? []).map((token) => fold(token, 128)),
    );
    const keys = { 4: new Map<number, number[]>(), 6: new Map<number, number[]>() };
    config.networks.forEach((network, peer, position) => {
      if (position % 1024 === 0) breathe();
      if (!this.#tokenOf(peer)) append(keys[network.family], network.prefix, fold(network, network.prefix));
    });
    this.networks = { 4: sortedByPrefix(keys[4]), 6: sortedByPrefix(keys[6]) };
  }

  /** For a peer that has pinged from `source`: its token, or else its network. */
  signatureOf(peer: number, family: Family, source: Words, interfaceIndex: number): Signature {
    const token = this.#tokenOf(peer);
    if (token) return { kind: 'token', token };
    const host: Network = { ...source, family, prefix: family === 4 ? 32 : 128 };
    let own = host;
    this.#config.networks.forEach((network, owner) => {
      if (owner === peer && network.prefix < own.prefix && contains(network, family, source)) own = network;
    });
    const inside = new Map<number, number[]>();
    const isStored = 'storedAs' in (this.#config.monitors[peer] ?? {});
    this.#config.networks.forEach((network, owner) => {
      // Only an earlier peer can take a ping from one in the file, and one with a token is known by that.
      const isRival = (isStored ? owner !== peer : owner < peer) && !this.#tokenOf(owner);
      if (isRival && network.prefix > own.prefix && contains(own, network.family, network))
        append(inside, network.prefix, fold(network, network.prefix));
    });
    return { kind: 'network', network: own, interfaceIndex, except: sortedByPrefix(inside), source };
  }

  #tokenOf(peer: number): Words | undefined {
    const spec = this.#config.monitors[peer];
    return spec?.kind === 'peer' && spec.token !== undefined ? tokenWords(spec.token) : undefined;
  }
}
