import { readWords, sameWords, type Words } from '../../common/address.js';
import { libc } from '../../system/libc.js';
import { HEADER_LENGTH, PROTOCOL, readIpv4 } from '../codec.js';
import { IP_LEVEL, setNumber, SOL_SOCKET, type OptionAccess } from '../kernel-options.js';
import { Packet, type SocketOptions } from '../socket.js';
import { Messages, NATIVE, SOCKADDR_ADDRESS } from './messages.js';

export const BATCH_SIZE = 64;

const MSG_ERRQUEUE = 0x2000;
const SO_TIMESTAMP = 29;
// For each kind of control message: the option that asks for it, and the type that it arrives with.
const ASK = { packetInfo: { 4: 8, 6: 49 }, ttl: { 4: 12, 6: 51 }, error: { 4: 11, 6: 25 } } as const;
const ARRIVES = { packetInfo: { 4: 8, 6: 50 }, ttl: { 4: 2, 6: 52 }, error: { 4: 11, 6: 25 } } as const;
const ERROR_ORIGIN_ICMP = { 4: 2, 6: 3 } as const;

/** Reads a socket with `recvmmsg`. This is the per-packet path: nothing here allocates. */
export class Receiver {
  readonly #descriptor: number;
  readonly #options: SocketOptions;
  readonly #isUnprivileged: boolean;
  readonly #hasIpHeader: boolean;
  readonly #hasControl: boolean;
  readonly #messages: Messages;
  readonly #packet: Packet;
  readonly #destination: Words = { a: 0, b: 0, c: 0, d: 0 };
  readonly #timeOfDay = new DataView(new ArrayBuffer(16));
  readonly #timeOfDayBytes = new Uint8Array(this.#timeOfDay.buffer);
  /** Added to a kernel timestamp, gives a reading of `performance.now()`. */
  #clockOffset = 0;
  /** Where the current message's `struct sock_extended_err` lies, or 0. */
  #errorAt = 0;

  constructor(descriptor: number, access: OptionAccess, options: SocketOptions, isUnprivileged: boolean) {
    const { family, route } = options;
    const wantsInfo = options.wantsInterface === true || (family === 6 && options.destinations !== undefined);
    this.#descriptor = descriptor;
    this.#options = options;
    this.#isUnprivileged = isUnprivileged;
    this.#hasIpHeader = family === 4 && !isUnprivileged;
    this.#hasControl = wantsInfo || route !== undefined;
    this.#messages = new Messages(BATCH_SIZE, family, { hasName: !this.#hasIpHeader, hasControl: this.#hasControl });
    this.#packet = new Packet(family, this.#messages.data);
    if (wantsInfo) setNumber(access, IP_LEVEL[family], ASK.packetInfo[family], 1);
    if (route) setNumber(access, SOL_SOCKET, SO_TIMESTAMP, 1);
    if (route && !this.#hasIpHeader) setNumber(access, IP_LEVEL[family], ASK.ttl[family], 1);
    if (isUnprivileged) setNumber(access, IP_LEVEL[family], ASK.error[family], 1);
  }

  read(): number {
    // A pending error would make the ordinary read fail, so the errors come first.
    const errors = this.#isUnprivileged ? this.#readErrors() : 0;
    const count = this.#receive(0);
    for (let slot = 0; slot < count; slot++) {
      if (this.#decode(slot)) this.#options.onPacket(this.#packet);
    }
    return Math.max(count, errors);
  }

  #receive(flags: number): number {
    const count = libc().recvmmsg(this.#descriptor, this.#messages.headers, BATCH_SIZE, flags, null);
    if (count > 0 && this.#options.route) {
      libc().gettimeofday(this.#timeOfDayBytes, null);
      this.#clockOffset = performance.now() - this.#readTime(this.#timeOfDay, 0);
    }
    return Math.max(count, 0);
  }

  #decode(slot: number): boolean {
    const messages = this.#messages;
    const packet = this.#packet;
    const { destinations } = this.#options;
    if (this.#hasControl) this.#readControl(slot);
    if (this.#hasIpHeader) return readIpv4(packet, messages.dataAt(slot), messages.receivedLength(slot), destinations);
    // Here the kernel has checked the checksum.
    packet.start = messages.dataAt(slot);
    packet.length = messages.receivedLength(slot);
    readWords(
      packet.source,
      packet.family,
      messages.extras,
      messages.nameAt(slot) + (packet.family === 4 ? SOCKADDR_ADDRESS[4] : SOCKADDR_ADDRESS[6]),
    );
    return packet.length >= HEADER_LENGTH && (!destinations || destinations.some(this.#isDestination));
  }

  readonly #isDestination = (address: Words): boolean => sameWords(address, this.#destination);

  #readControl(slot: number): void {
    const messages = this.#messages;
    const { extras, wordSize } = messages;
    const packet = this.#packet;
    const { family } = packet;
    const end = messages.controlAt(slot) + messages.takeControlLength(slot);
    this.#errorAt = 0;
    // A `struct cmsghdr` is a length word, a level and a type.
    for (
      let at = messages.controlAt(slot);
      at < end;
      at += (extras.getUint32(messages.lowHalf(at), NATIVE) + wordSize - 1) & -wordSize
    ) {
      const type = extras.getInt32(at + wordSize + 4, NATIVE);
      const data = at + wordSize + 8;
      if (extras.getInt32(at + wordSize, NATIVE) === SOL_SOCKET)
        packet.receivedAt = this.#readTime(extras, data) + this.#clockOffset;
      else if (type === ARRIVES.ttl[family]) packet.ttl = extras.getInt32(data, NATIVE);
      else if (type === ARRIVES.error[family]) this.#errorAt = data;
      else if (type === ARRIVES.packetInfo[family]) {
        packet.interfaceIndex = extras.getInt32(family === 4 ? data : data + 16, NATIVE);
        if (family === 6) readWords(this.#destination, 6, extras, data);
      }
    }
  }

  /** A `struct timeval`, in milliseconds. */
  #readTime(view: DataView, at: number): number {
    const messages = this.#messages;
    return (
      view.getUint32(messages.lowHalf(at), NATIVE) * 1000 +
      view.getUint32(messages.lowHalf(at + messages.wordSize), NATIVE) / 1000
    );
  }

  #readErrors(): number {
    const count = this.#receive(MSG_ERRQUEUE);
    for (let slot = 0; slot < count; slot++) {
      this.#readControl(slot);
      if (
        this.#errorAt === 0 ||
        this.#messages.extras.getUint8(this.#errorAt + 4) !== ERROR_ORIGIN_ICMP[this.#packet.family]
      )
        continue;
      this.#rebuildError(slot);
      this.#options.onPacket(this.#packet);
    }
    return count;
  }

  /** A ping socket gets ICMP errors in pieces. This puts back the message that a raw socket would have read. */
  #rebuildError(slot: number): void {
    const { data, extras } = this.#messages;
    const packet = this.#packet;
    const { family } = packet;
    const start = this.#messages.dataAt(slot);
    const quotedAt = start + HEADER_LENGTH;
    const echoAt = quotedAt + (family === 4 ? 20 : 40);
    const bytes = new Uint8Array(data.buffer);
    bytes.copyWithin(echoAt, start, start + HEADER_LENGTH).fill(0, start, echoAt);
    const type = extras.getUint8(this.#errorAt + 5);
    const info = extras.getUint32(this.#errorAt + 8, NATIVE);
    data.setUint8(start, type);
    data.setUint8(start + 1, extras.getUint8(this.#errorAt + 6));
    // An IPv4 parameter problem keeps its pointer in the first byte.
    data.setUint32(start + 4, family === 4 && type === 12 ? info << 24 : info);
    data.setUint8(quotedAt, family === 4 ? 0x45 : 0x60);
    data.setUint8(quotedAt + (family === 4 ? 9 : 6), PROTOCOL[family]);
    const probed = this.#messages.nameAt(slot) + SOCKADDR_ADDRESS[family];
    bytes.set(new Uint8Array(extras.buffer, probed, family === 4 ? 4 : 16), quotedAt + (family === 4 ? 16 : 24));
    readWords(packet.source, family, extras, this.#errorAt + 16 + SOCKADDR_ADDRESS[family]);
    packet.start = start;
    packet.length = echoAt + HEADER_LENGTH - start;
  }
}
