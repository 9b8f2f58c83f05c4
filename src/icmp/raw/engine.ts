import { formatAddress, type Words } from '../../common/address.js';
import { Failure, messageOf } from '../../common/errors.js';
import { require } from '../../common/require.js';
import { trackInheritable } from '../../system/descriptors.js';
import { HEADER_LENGTH, icmpv6Sum, PROTOCOL, readIpv4 } from '../codec.js';
import { applyOptions, filterTypes, IP_LEVEL, setNumber } from '../kernel-options.js';
import { PacedSocket, type Driver } from '../paced-socket.js';
import { LARGEST_PACKET, Packet, SocketError, type Engine, type Outgoing, type SocketOptions } from '../socket.js';
import { HEADER_INCLUDED, writeWithIpHeader } from './ip-header.js';
import { readIpv6Text } from './source-text.js';

/** raw-socket's native object. The JavaScript layer above it allocates, and reads one packet per wake-up. */
interface NativeSocket {
  recv(buffer: Buffer, callback: (buffer: Buffer, length: number, source: string) => void): void;
  send(buffer: Buffer, offset: number, length: number, address: string, callback: () => void): void;
  pause(pauseReceiving: boolean, pauseSending: boolean): void;
  setOption(level: number, name: number, value: Buffer, length: number): void;
  getOption(level: number, name: number, value: Buffer, length: number): void;
  removeAllListeners(): void;
  on(event: string, listener: () => void): void;
  close(): void;
}

interface RawSocketModule {
  createSocket(options: { protocol: number; addressFamily: number; bufferSize: number }): { wrap: NativeSocket };
}

// raw-socket reports errors as strerror's text alone.
const ERROR_CODES: readonly (readonly [RegExp, string])[] = [
  [/not permitted/i, 'EPERM'],
  [/permission denied/i, 'EACCES'],
  [/family not supported/i, 'EAFNOSUPPORT'],
  [/network (is )?unreachable/i, 'ENETUNREACH'],
  [/network is down/i, 'ENETDOWN'],
  [/no route|host is unreachable/i, 'EHOSTUNREACH'],
  [/no buffer/i, 'ENOBUFS'],
  [/temporarily unavailable/i, 'EAGAIN'],
  [/too (long|large)/i, 'EMSGSIZE'],
  [/no such device/i, 'ENODEV'],
  [/assign requested|address not available/i, 'EADDRNOTAVAIL'],
  [/invalid argument/i, 'EINVAL'],
];

function codeFor(error: unknown): string {
  return ERROR_CODES.find(([text]) => text.test(messageOf(error)))?.[1] ?? messageOf(error);
}

function translated<T>(call: string, run: () => T): T {
  try {
    return run();
  } catch (error) {
    throw new SocketError(codeFor(error), call);
  }
}

/** A native socket that nothing references is collected, and closed, while it waits. */
const keptAlive = new Set<RawDriver>();
const ignore = (): void => undefined;

class RawDriver implements Driver {
  readonly batchSize = 64;
  readonly isUnprivileged = false;
  readonly #native: NativeSocket;
  readonly #forget: () => void;
  readonly #options: SocketOptions;
  readonly #incoming = Buffer.alloc(LARGEST_PACKET);
  readonly #outgoing = Buffer.alloc(LARGEST_PACKET + 40);
  readonly #outgoingView = new DataView(this.#outgoing.buffer);
  readonly #packet: Packet;
  #source = '';
  #length = 0;
  #onReadable = ignore;

  constructor(rawSocket: RawSocketModule, options: SocketOptions) {
    const { family } = options;
    if (options.wantsInterface) {
      throw new Failure(
        "The raw-socket engine cannot tell which interface a ping came in on. Use --engine batch, or remove the peers' Interface.",
      );
    }
    const create = (): NativeSocket =>
      rawSocket.createSocket({ protocol: PROTOCOL[family], addressFamily: family === 4 ? 1 : 2, bufferSize: 1 }).wrap;
    const { opened, forget } = trackInheritable(() => translated('socket', create));
    this.#native = opened;
    this.#forget = forget;
    this.#options = options;
    this.#packet = new Packet(family, new DataView(this.#incoming.buffer));
    opened.removeAllListeners();
    for (const event of ['recvReady', 'error']) opened.on(event, this.#ready);
    keptAlive.add(this);
    try {
      filterTypes(this, family, options.types);
      applyOptions(this, options);
      if (options.route?.source) setNumber(this, IP_LEVEL[family], HEADER_INCLUDED[family], 1);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  set(level: number, name: number, value: Buffer): void {
    translated('setsockopt', () => this.#native.setOption(level, name, value, value.length));
  }

  get(level: number, name: number, value: Buffer): void {
    translated('getsockopt', () => this.#native.getOption(level, name, value, value.length));
  }

  read(): number {
    let count = 0;
    for (; count < this.batchSize && this.#receive(); count++) {
      if (this.#decode()) this.#options.onPacket(this.#packet);
    }
    return count;
  }

  #receive(): boolean {
    try {
      this.#native.recv(this.#incoming, this.#received);
      return true;
    } catch {
      // Its only way to say that the queue is empty.
      return false;
    }
  }

  readonly #received = (_buffer: Buffer, length: number, source: string): void => {
    this.#length = length;
    this.#source = source;
  };

  #decode(): boolean {
    const packet = this.#packet;
    const { destinations, route } = this.#options;
    if (route) packet.receivedAt = performance.now();
    if (packet.family === 4) return readIpv4(packet, 0, this.#length, destinations);
    packet.length = this.#length;
    readIpv6Text(this.#source, packet.source);
    return packet.length >= HEADER_LENGTH && (!destinations || destinations.some(this.#isDestination));
  }

  /** raw-socket does not give an IPv6 packet's destination, but the checksum adds up only with the right one. */
  readonly #isDestination = (address: Words): boolean => {
    const { view, length, source } = this.#packet;
    return icmpv6Sum(view, 0, length, source, address) === 0xffff;
  };

  whenReadable(callback: () => void): void {
    this.#onReadable = callback;
    this.#native.pause(false, true);
  }

  readonly #ready = (): void => {
    this.#native.pause(true, true);
    this.#onReadable();
  };

  send(messages: readonly Outgoing[]): void {
    const { route } = this.#options;
    for (const message of messages) {
      const length = route?.source
        ? writeWithIpHeader(this.#outgoingView, message, route.source, route)
        : message.write(this.#outgoingView, 0);
      try {
        const address = formatAddress(message.address);
        message.sentAt = performance.now();
        this.#native.send(this.#outgoing, 0, length, address, ignore);
      } catch (error) {
        message.error = codeFor(error);
      }
    }
  }

  close(): void {
    this.#native.close();
    this.#forget();
    keptAlive.delete(this);
  }
}

/** Throws where raw-socket is not installed or not compiled. */
export function loadRawSocketEngine(): Engine {
  const rawSocket = require('raw-socket') as RawSocketModule;
  return {
    name: 'raw-socket',
    open: (options) => new PacedSocket(new RawDriver(rawSocket, options), options, options.route === undefined),
  };
}
