import { readWords, tokenWords, type Family, type Words } from '../common/address.js';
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

/** Finds the peer that a heartbeat belongs to. Built once per configuration; a lookup allocates nothing. */
export class PeerIndex {
  /** The interfaces that peers name. Each one's position, plus 1, is its scope in `#networks`. */
  readonly interfaces: string[] = [];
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

  constructor({ monitors, networks }: Pick<Config, 'monitors' | 'networks'>, breathe: Breathe) {
    const tokenOf = (index: number): string | undefined =>
      monitors[index]?.kind === 'peer' ? monitors[index].token : undefined;
    const tokens = monitors.reduce((sum, _, index) => sum + Number(tokenOf(index) !== undefined), 0);
    let tokenNetworks = 0;
    if (tokens > 0) networks.forEach((_, index) => (tokenNetworks += Number(tokenOf(index) !== undefined)));
    this.hasPeers = monitors[0]?.kind === 'peer';
    this.needsPings = networks.size > tokenNetworks;
    this.#networks = new PrefixTable(networks.size - tokenNetworks);
    this.#tokens = tokens > 0 ? new PrefixTable(tokens) : undefined;
    this.#tokenNetworks = new PrefixTable(tokenNetworks);
    this.#needsNetwork = new Uint8Array(monitors.length);
    this.#neededScope = new Uint16Array(monitors.length);
    walk(monitors, breathe, (peer, index) => {
      if (peer.kind !== 'peer') return;
      if (peer.interface !== undefined)
        this.#neededScope[index] = this.interfaces.indexOf(peer.interface) + 1 || this.interfaces.push(peer.interface);
      if (peer.token !== undefined) this.#tokens?.add({ family: 6, prefix: 128, ...tokenWords(peer.token) }, index);
    });
    networks.forEach((network, index, position) => {
      if (position % 1024 === 0) breathe();
      this.#needsNetwork[index] = 1;
      if (tokenOf(index) === undefined) this.#networks.add(network, index, this.#neededScope[index]);
      else this.#tokenNetworks.add(network, index, index);
    });
  }

  /** An interface gets a new number each time that it is created, as a VPN's does on every restart. */
  renumberInterfaces(indexOf: (name: string) => number): void {
    this.#scopeByInterfaceIndex.clear();
    this.interfaces.forEach((name, position) => this.#scopeByInterfaceIndex.set(indexOf(name) || -1, position + 1));
  }

  /** The peer's position in the configuration, or NO_MATCH. */
  findPing(packet: Packet): number {
    const { family, source } = packet;
    const scope =
      this.interfaces.length === 0
        ? ANY_INTERFACE
        : (this.#scopeByInterfaceIndex.get(packet.interfaceIndex) ?? ANY_INTERFACE);
    const byToken = this.#tokens ? this.#findTokenIn(packet, scope) : NO_MATCH;
    if (byToken !== NO_MATCH) return byToken;
    const anywhere = this.#networks.find(family, source);
    const here = scope === ANY_INTERFACE ? NO_MATCH : this.#networks.find(family, source, scope);
    return here !== NO_MATCH && (anywhere === NO_MATCH || here < anywhere) ? here : anywhere;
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

  #findTokenIn(packet: Packet, scope: number): number {
    for (const offset of TOKEN_OFFSETS) {
      if (HEADER_LENGTH + offset + TOKEN_LENGTH > packet.length) continue;
      readWords(this.#token, 6, packet.view, packet.start + HEADER_LENGTH + offset);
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
