import { formatAddress, formatWords, type Family } from '../../common/address.js';
import { codeOf, Failure } from '../../common/errors.js';
import type { ProbeSettings } from '../../config/model.js';
import { SocketError, type Engine, type Packet } from '../../icmp/socket.js';
import type { Deadlines } from '../../system/deadlines.js';
import { howToGetRawSockets } from '../../system/installation.js';
import { ABORTED, missForCode, type Probe } from '../attempt.js';
import { payloadOf } from '../payload.js';
import { Channel, type ChannelOwner } from './channel.js';
import { Echo } from './echo.js';

export interface Stray {
  readonly source: string;
  readonly type: number;
  readonly code: number;
  readonly bytes: number;
}

/** What all probes with the same settings share. */
interface Plan {
  readonly route: string;
  readonly data: DataView;
}

/** Each new identifier costs every NAT on the way a new entry, so one is kept while it works, up to this many probes. */
const IDENTIFIER_LIFE = 32;

/** Sends echo requests for any number of targets, with one socket for each family and set of socket options. */
export class Echoer implements ChannelOwner {
  readonly spares: Echo[] = [];
  strays = 0;
  onStray: ((stray: Stray) => void) | undefined;
  readonly #engine: () => Engine;
  readonly #current: Readonly<Record<Family, Map<string, Channel>>> = { 4: new Map(), 6: new Map() };
  #open: Channel[] = [];
  readonly #plans = new WeakMap<ProbeSettings, Plan>();
  readonly #dataBySize = new Map<number | undefined, DataView>();
  readonly #watched = new WeakSet<AbortSignal>();
  readonly #nonce = (Math.random() * 2 ** 32) | 0;
  #dropsOfClosed = 0;

  constructor(
    engine: () => Engine,
    readonly deadlines: Deadlines,
  ) {
    this.#engine = engine;
  }

  readonly probe: Probe = (subject, address, signal) =>
    new Promise((resolve) => {
      if (signal.aborted) return resolve(ABORTED);
      if (!this.#watched.has(signal)) {
        // One listener for the signal, since one for each probe would cost more than the probe.
        this.#watched.add(signal);
        signal.addEventListener('abort', () => this.#open.forEach((channel) => channel.abort(signal)), { once: true });
      }
      if (subject.identifierUses-- <= 0) {
        subject.identifier = (subject.identifier + 1 + Math.floor(Math.random() * 0xfff0)) & 0xffff;
        subject.identifierUses = IDENTIFIER_LIFE - 1;
      }
      const { data } = this.#planFor(subject.settings);
      this.resend(
        this.spares.pop()?.reuse(subject, address, signal, data, resolve) ??
          new Echo(subject, address, signal, data, this.#nonce, resolve),
      );
    });

  /** Throws a Failure if this process may not send pings at all. */
  checkAccess(): void {
    try {
      new Channel(this.#engine(), 4, {}, this).close();
    } catch (error) {
      if (codeOf(error) !== 'EPERM' && codeOf(error) !== 'EACCES') throw error;
      const sysctl = `  for pings alone: sudo sysctl net.ipv4.ping_group_range="0 2147483647", with the batch engine`;
      throw new Failure(`lastseen needs the CAP_NET_RAW capability to send pings. ${howToGetRawSockets()}\n${sysctl}`);
    }
  }

  resend(echo: Echo): void {
    const { settings } = echo.subject;
    const { family } = echo.address;
    const { route } = this.#planFor(settings);
    let channel = this.#current[family].get(route);
    try {
      if (!channel || channel.isRetired) {
        if (channel?.isIdle) channel.close();
        this.#current[family].set(route, (channel = new Channel(this.#engine(), family, settings, this)));
        this.#open = [...this.#open, channel];
      }
      channel.send(echo);
    } catch (error) {
      if (!(error instanceof SocketError)) throw error;
      echo.finish(missForCode(error.code));
    }
  }

  /** Whether this echo request is one that this process sent. */
  readonly isOwn = (packet: Packet): boolean => {
    const key = packet.view.getInt32(packet.start + 4);
    for (const channel of this.#open)
      if (channel.family === packet.family && channel.find(key)?.isCarriedBy(packet)) return true;
    return false;
  };

  onUnknown(packet: Packet, key: number | undefined): void {
    // Every raw socket sees every reply, those for this process's other sockets included.
    if (key !== undefined && this.#open.some((channel) => channel.family === packet.family && channel.find(key)))
      return;
    this.strays++;
    const { family, source, view, start, length } = packet;
    this.onStray?.({
      source: formatWords(family, source),
      type: view.getUint8(start),
      code: view.getUint8(start + 1),
      bytes: length,
    });
  }

  onClosed(channel: Channel): void {
    this.#dropsOfClosed += channel.socket.drops();
    this.#open = this.#open.filter((other) => other !== channel);
  }

  drain(): void {
    for (const channel of this.#open) channel.socket.drain();
  }

  drops(): number {
    return this.#open.reduce((sum, channel) => sum + channel.socket.drops(), this.#dropsOfClosed);
  }

  close(): void {
    for (const channel of this.#open) channel.close();
  }

  #planFor(settings: ProbeSettings): Plan {
    let plan = this.#plans.get(settings);
    if (plan) return plan;
    const { source, ttl, tos, size, payload } = settings;
    const data = (!payload && this.#dataBySize.get(size)) || new DataView(payloadOf(settings, 56).buffer);
    if (!payload) this.#dataBySize.set(size, data);
    this.#plans.set(
      settings,
      (plan = { route: [source && formatAddress(source), settings.interface, ttl, tos].join(), data }),
    );
    return plan;
  }
}
