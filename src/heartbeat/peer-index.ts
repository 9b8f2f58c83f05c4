import { readWords, sameWords, tokenWords, type Address, type Family, type Words } from '../common/address.js';
import { walk, type Breathe } from '../common/lists.js';
import { NO_MATCH, PrefixTable } from '../common/prefix-table.js';
import type { Config } from '../config/model.js';
import { HEADER_LENGTH } from '../icmp/codec.js';
import type { Packet } from '../icmp/socket.js';

export const TOKEN_LENGTH = 16;
// `ping -p` repeats the token through the data. Linux then writes a timestamp over the first copy, and the BSDs start
// the copies after theirs.
export const TOKEN_OFFSETS = [16, 8, 0];
const ANY_INTERFACE = 0;

/** Its data repeats 16 bytes that are not one word four times. Such a device is known by that, if only to another node. */
function carriesSomeToken({ view, start, length }: Packet): boolean {
  if (length < HEADER_LENGTH + 3 * TOKEN_LENGTH) return false;
  const first = start + HEADER_LENGTH + TOKEN_LENGTH;
  for (let at = first; at < first + TOKEN_LENGTH; at += 4)
    if (view.getInt32(at) !== view.getInt32(at + TOKEN_LENGTH)) return false;
  return view.getInt32(first) !== view.getInt32(first + 4);
}

/** Finds the peer that a heartbeat belongs to. Built once per configuration; a lookup allocates nothing. */
export class PeerIndex {
  /** The interfaces that peers name. Each one's position, plus 1, is its scope in `#networks`. */
  readonly interfaces: string[] = [];
  /** Or expects some: by `Discover`, or since there is nothing else to monitor. */
  readonly hasPeers: boolean;
  /** Whether some peer has no token, and so no other way to be heard. */
  readonly needsPings: boolean;
  readonly #networks: PrefixTable;
  readonly #tokens: PrefixTable | undefined;
  /** The networks of peers that have a token too, scoped by peer. */
  readonly #tokenNetworks: PrefixTable;
  readonly #token: Words = { a: 0, b: 0, c: 0, d: 0 };
  /** For each peer: whether it names networks, and its interface's scope. */
  readonly #needsNetwork: Uint8Array;
  readonly #neededScope: Uint16Array;
  readonly #scopeByInterfaceIndex = new Map<number, number>();

  readonly #discoveryNetworks: PrefixTable;
  readonly #discoveries: readonly { minPings: number; scope: number; token: Words | undefined }[];

  constructor({ monitors, networks, discoveries }: Config, breathe: Breathe) {
    const tokenOf = (index: number): string | undefined =>
      monitors[index]?.kind === 'peer' ? monitors[index].token : undefined;
    const tokens = monitors.reduce((sum, _, index) => sum + Number(tokenOf(index) !== undefined), 0);
    let tokenNetworks = 0;
    if (tokens > 0) networks.forEach((_, index) => (tokenNetworks += Number(tokenOf(index) !== undefined)));
    this.hasPeers = discoveries.length > 0 || monitors.length === 0 || monitors.some(({ kind }) => kind === 'peer');
    this.needsPings = networks.size > tokenNetworks || discoveries.length > 0;
    this.#networks = new PrefixTable(networks.size - tokenNetworks);
    this.#tokens = tokens > 0 ? new PrefixTable(tokens) : undefined;
    this.#tokenNetworks = new PrefixTable(tokenNetworks);
    this.#needsNetwork = new Uint8Array(monitors.length);
    this.#neededScope = new Uint16Array(monitors.length);
    walk(monitors, breathe, (peer, index) => {
      if (peer.kind !== 'peer') return;
      this.#neededScope[index] = this.#scopeFor(peer.interface);
      if (peer.token !== undefined) this.#tokens?.add({ family: 6, prefix: 128, ...tokenWords(peer.token) }, index);
    });
    networks.forEach((network, index, position) => {
      if (position % 1024 === 0) breathe();
      this.#needsNetwork[index] = 1;
      if (tokenOf(index) === undefined) this.#networks.add(network, index, this.#neededScope[index]);
      else this.#tokenNetworks.add(network, index, index);
    });
    this.#discoveryNetworks = new PrefixTable(discoveries.flatMap((it) => it.networks).length);
    this.#discoveries = discoveries.map(({ networks: where, minPings, settings, token }, position) => {
      for (const network of where) this.#discoveryNetworks.add(network, position);
      return { minPings, scope: this.#scopeFor(settings.interface), token: token ? tokenWords(token) : undefined };
    });
  }

  #scopeFor(name: string | undefined): number {
    return name === undefined ? ANY_INTERFACE : this.interfaces.indexOf(name) + 1 || this.interfaces.push(name);
  }

  /** An interface gets a new number each time that it is created, as a VPN's does on every restart. */
  renumberInterfaces(indexOf: (name: string) => number): void {
    this.#scopeByInterfaceIndex.clear();
    this.interfaces.forEach((name, position) => this.#scopeByInterfaceIndex.set(indexOf(name) || -1, position + 1));
  }

  /** The peer's position in the configuration, or NO_MATCH. */
  findPing(packet: Packet): number {
    const { family, source } = packet;
    const scope = this.#scopeOf(packet);
    const byToken = this.#tokens ? this.#findTokenIn(packet, scope) : NO_MATCH;
    if (byToken !== NO_MATCH) return byToken;
    const anywhere = this.#networks.find(family, source);
    const here = scope === ANY_INTERFACE ? NO_MATCH : this.#networks.find(family, source, scope);
    return here !== NO_MATCH && (anywhere === NO_MATCH || here < anywhere) ? here : anywhere;
  }

  /** For a ping that is no peer's: how many such make its source one. 0 if it cannot be discovered. */
  pingsToDiscover(packet: Packet): number {
    const position = this.#discoveryNetworks.find(packet.family, packet.source);
    const discovery = position === NO_MATCH ? undefined : this.#discoveries[position];
    if (!discovery || (discovery.scope !== ANY_INTERFACE && discovery.scope !== this.#scopeOf(packet))) return 0;
    if (!discovery.token) return carriesSomeToken(packet) ? 0 : discovery.minPings;
    for (const offset of TOKEN_OFFSETS)
      if (this.#readToken(packet, offset) && sameWords(this.#token, discovery.token)) return discovery.minPings;
    return 0;
  }

  /** Whether a ping from there is some peer's, at least on its interface. */
  knows(source: Address): boolean {
    const scopes = [ANY_INTERFACE, ...this.interfaces.map((_, position) => position + 1)];
    return scopes.some((scope) => this.#networks.find(source.family, source, scope) !== NO_MATCH);
  }

  /** For a heartbeat that came over HTTP, to the given interface. */
  findRequest(token: string, family: Family, source: Words, interfaceName: () => string | undefined): number {
    if (!/^[\da-f]{32}$/i.test(token)) return NO_MATCH;
    Object.assign(this.#token, tokenWords(token));
    return this.#ownerOfToken(
      family,
      source,
      this.interfaces.length === 0 ? ANY_INTERFACE : this.interfaces.indexOf(interfaceName() ?? '') + 1,
    );
  }

  #scopeOf({ interfaceIndex }: Packet): number {
    if (this.interfaces.length === 0) return ANY_INTERFACE;
    return this.#scopeByInterfaceIndex.get(interfaceIndex) ?? ANY_INTERFACE;
  }

  /** Says whether the packet is long enough to have one there. */
  #readToken(packet: Packet, offset: number): boolean {
    if (HEADER_LENGTH + offset + TOKEN_LENGTH > packet.length) return false;
    readWords(this.#token, 6, packet.view, packet.start + HEADER_LENGTH + offset);
    return true;
  }

  #findTokenIn(packet: Packet, scope: number): number {
    for (const offset of TOKEN_OFFSETS) {
      if (!this.#readToken(packet, offset)) continue;
      const peer = this.#ownerOfToken(packet.family, packet.source, scope);
      if (peer !== NO_MATCH) return peer;
    }
    return NO_MATCH;
  }

  #ownerOfToken(family: Family, source: Words, scope: number): number {
    const peer = this.#tokens?.find(6, this.#token) ?? NO_MATCH;
    if (peer === NO_MATCH || (this.#neededScope[peer] !== ANY_INTERFACE && this.#neededScope[peer] !== scope))
      return NO_MATCH;
    return this.#needsNetwork[peer] ? this.#tokenNetworks.find(family, source, peer) : peer;
  }
}
