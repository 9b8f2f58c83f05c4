import { sameWords, type Address, type Family } from '../common/address.js';
import { codeOf, Failure } from '../common/errors.js';
import type { Breathe } from '../common/lists.js';
import { NO_MATCH } from '../common/prefix-table.js';
import type { Config } from '../config/model.js';
import { ECHO_REQUEST, isEchoRequest } from '../icmp/codec.js';
import type { Engine, IcmpSocket, Packet } from '../icmp/socket.js';
import type { Clock } from '../system/clock.js';
import { howToGetRawSockets } from '../system/installation.js';
import { libc } from '../system/libc.js';
import { Newcomers } from './newcomers.js';
import type { PeerIndex } from './peer-index.js';
import { Shedder } from './shedding/shedder.js';
import type { Sightings, Span } from './sightings.js';
import { Strangers } from './strangers.js';

export function isWildcard(address: Address): boolean {
  return sameWords(address, { a: 0, b: 0, c: 0, d: 0 });
}

/** Turns echo requests into sightings. */
export class Listener {
  readonly strangers = new Strangers();
  /** Made when a configuration first has `Discover`. */
  newcomers: Newcomers | undefined;
  /** Valid echo requests so far. */
  pings = 0;
  readonly #engine: Engine;
  readonly #addresses: readonly Address[];
  readonly #clock: Clock;
  #sockets = new Map<Family, IcmpSocket>();
  #readsInterface = false;
  #dropsOfClosed = 0;
  #index: PeerIndex | undefined;
  #sightings: Sightings | undefined;
  /** Recognises the probes of this process, which reach it whenever a target is local. */
  #isOwnProbe: ((packet: Packet) => boolean) | undefined;
  #readAt = 0.5;
  /** Made when the buffer first comes under pressure. */
  #shedder: Shedder | undefined;
  #newShedder: (() => Shedder) | undefined;
  #isReviewDue = false;

  /** With no `addresses`, it listens on all. */
  constructor(engine: Engine, addresses: readonly Address[], clock: Clock) {
    this.#engine = engine;
    this.#addresses = addresses;
    this.#clock = clock;
  }

  get families(): Family[] {
    return [...this.#sockets.keys()];
  }

  get seesPings(): boolean {
    return this.#sockets.size > 0;
  }

  get shed(): Shedder['shed'] {
    return this.#shedder?.shed ?? [];
  }

  sampledSpan(peer: number, now: number): Span | undefined {
    return this.#shedder?.sampledSpan(peer, now);
  }

  /** Opens the sockets that `index` needs, or throws and changes nothing. With `/beat`, tokens can do without. */
  prepare(index: PeerIndex, isOwnProbe: ((packet: Packet) => boolean) | undefined, servesBeat: boolean): void {
    this.#isOwnProbe = isOwnProbe;
    const wantsInterface = index.interfaces.length > 0;
    if (!index.hasPeers || (this.#sockets.size > 0 && (this.#readsInterface || !wantsInterface))) return;
    const opened = new Map<Family, IcmpSocket>();
    try {
      for (const family of [4, 6] as const) {
        const socket = this.#open(family, wantsInterface);
        if (socket) opened.set(family, socket);
      }
    } catch (error) {
      opened.forEach((socket) => socket.close());
      if (codeOf(error) !== 'EPERM' && codeOf(error) !== 'EACCES') throw error;
      if (servesBeat && !index.needsPings) return;
      throw new Failure(`lastseen needs the CAP_NET_RAW capability to see pings. ${howToGetRawSockets()}`);
    }
    this.drain();
    this.close();
    this.#sockets = opened;
    this.#readsInterface = wantsInterface;
  }

  attach(config: Config, index: PeerIndex, sightings: Sightings, breathe: Breathe): void {
    this.#index = index;
    this.#sightings = sightings;
    this.renumberInterfaces();
    this.strangers.forget((source) => index.knows(source));
    if (config.discoveries.length > 0) this.newcomers ??= new Newcomers();
    const { strangers, families } = this;
    const setFilter = (family: Family, program: Uint8Array | undefined): boolean =>
      this.#sockets.get(family)?.setFilter(program) ?? false;
    this.#newShedder = () => new Shedder({ config, sightings, strangers, families, breathe, setFilter });
    // The old filter knows nothing of a new peer.
    const previous = this.#shedder;
    if (previous) (this.#shedder = this.#newShedder()).succeed(previous, this.#clock.now());
  }

  /** At least twice a second. */
  readonly reviewShedding = (): void => {
    this.#isReviewDue = false;
    this.#shedder?.review(this.#clock.now());
  };

  renumberInterfaces(): void {
    this.#index?.renumberInterfaces((name) => libc().interfaceIndex(name));
  }

  /** A heartbeat over HTTP. Says whether the token was a peer's. */
  beat(token: string, source: Address, interfaceName: () => string | undefined): boolean {
    const peer = this.#index?.findRequest(token, source.family, source, interfaceName) ?? NO_MATCH;
    if (peer !== NO_MATCH) this.#sightings?.noteRequest(peer, this.#clock.now(), source);
    return peer !== NO_MATCH;
  }

  drain(): void {
    for (const socket of this.#sockets.values()) socket.drain();
  }

  drops(): number {
    return [...this.#sockets.values()].reduce((sum, socket) => sum + socket.drops(), this.#dropsOfClosed);
  }

  close(): void {
    this.#dropsOfClosed = this.drops();
    this.#sockets.forEach((socket) => socket.close());
    this.#sockets.clear();
  }

  readonly #onPacket = (packet: Packet): void => {
    if (!this.#index || !isEchoRequest(packet) || this.#isOwnProbe?.(packet)) return;
    this.pings++;
    const peer = this.#index.findPing(packet);
    if (peer === NO_MATCH) this.#onStranger(packet, this.#index);
    else this.#sightings?.note(peer, this.#readAt, packet.family, packet.source);
    this.#shedder?.count(peer, packet.interfaceIndex);
  };

  #onStranger(packet: Packet, index: PeerIndex): void {
    this.strangers.note(this.#readAt, packet.family, packet.source);
    const pingsNeeded = index.pingsToDiscover(packet);
    if (pingsNeeded > 0) this.newcomers?.note(this.#readAt, packet.family, packet.source, pingsNeeded);
  }

  /** The read that is under way shows who is filling the buffer, so the review follows it at once. */
  readonly #onPressure = (emptiedAgo: number): void => {
    const now = this.#clock.now();
    (this.#shedder ??= this.#newShedder?.())?.press(now - emptiedAgo, now);
    if (!this.#isReviewDue) this.#clock.after(0, this.reviewShedding);
    this.#isReviewDue = true;
  };

  #open(family: Family, wantsInterface: boolean): IcmpSocket | undefined {
    const wanted = this.#addresses.filter((address) => address.family === family);
    if (wanted.length === 0 && this.#addresses.length > 0) return undefined;
    try {
      return this.#engine.open({
        family,
        types: [ECHO_REQUEST[family]],
        destinations: wanted.length === 0 || wanted.some(isWildcard) ? undefined : wanted,
        wantsInterface,
        onRead: () => (this.#readAt = this.#clock.now()),
        onPressure: this.#onPressure,
        onPacket: this.#onPacket,
      });
    } catch (error) {
      const code = codeOf(error);
      if (family === 4 || (code !== 'EAFNOSUPPORT' && code !== 'EPROTONOSUPPORT')) throw error;
      if (wanted.length > 0) throw new Failure('This machine has no IPv6. Remove the IPv6 address from --listen.');
      return undefined;
    }
  }
}
