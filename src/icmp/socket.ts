import type { Address, Family, Words } from '../common/address.js';

/** One received ICMP message. The engine reuses this object and its bytes for the next one. */
export class Packet {
  /** Where the ICMP header starts in `view`, and the length from there. */
  start = 0;
  length = 0;
  readonly source: Words = { a: 0, b: 0, c: 0, d: 0 };
  /** 0 where unknown or not asked for. */
  interfaceIndex = 0;
  ttl = 0;
  /** A reading of `performance.now()`; on probe sockets only. */
  receivedAt = 0;

  constructor(
    readonly family: Family,
    readonly view: DataView,
  ) {}
}

export interface Outgoing {
  readonly address: Address;
  /** Writes the ICMP message and returns its length. */
  write(view: DataView, offset: number): number;
  /** Set to when it left, as a reading of `performance.now()`. */
  sentAt: number;
  /** Set to an errno name if it could not be sent. */
  error: string | undefined;
}

/** What a probe socket puts on every packet. */
export interface Route {
  readonly source?: Address | undefined;
  readonly interface?: string | undefined;
  readonly ttl?: number | undefined;
  readonly tos?: number | undefined;
}

export interface SocketOptions {
  readonly family: Family;
  /** The ICMP types that the kernel should let through. */
  readonly types: readonly number[];
  /** Only packets addressed to one of these. */
  readonly destinations?: readonly Words[] | undefined;
  readonly wantsInterface?: boolean;
  /** Makes it a probe socket: it can send, and its packets carry their TTL and arrival time. */
  readonly route?: Route;
  /** Called once before each run of packets. */
  readonly onRead?: () => void;
  /** Called when the buffer is filling up, or has overflowed. What is in it has come in the last `span` milliseconds. */
  readonly onPressure?: (span: number) => void;
  /** Called for each message with a valid checksum. */
  readonly onPacket: (packet: Packet) => void;
}

export interface IcmpSocket {
  /** An unprivileged ping socket, on which the kernel chooses the echo identifier. */
  readonly isUnprivileged: boolean;
  /** Reads what is waiting, now. */
  drain(): void;
  /** How many packets the kernel has dropped because the buffer was full. */
  drops(): number;
  /** False once the route's interface has been deleted, even if there is a new one of that name. */
  isOnInterface(): boolean;
  /** Has the kernel run this program on each packet, or with undefined, none. Says whether it could. */
  setFilter(program: Uint8Array | undefined): boolean;
  /** At most LARGEST_SEND messages. */
  send(messages: readonly Outgoing[]): void;
  close(): void;
}

export type EngineName = 'batch' | 'raw-socket';

export interface Engine {
  readonly name: EngineName;
  /** Throws a SocketError. */
  open(options: SocketOptions): IcmpSocket;
}

export const LARGEST_SEND = 32;
export const LARGEST_PACKET = 65536;

export class SocketError extends Error {
  constructor(
    readonly code: string,
    doing: string,
  ) {
    super(`${doing} failed with ${code}`);
  }
}
