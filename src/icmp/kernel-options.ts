import type { Family } from '../common/address.js';
import { libc, type Koffi } from '../system/libc.js';
import type { SocketOptions } from './socket.js';

/** How an engine reaches setsockopt and getsockopt. Both throw a SocketError. */
export interface OptionAccess {
  set(level: number, name: number, value: Buffer): void;
  get(level: number, name: number, value: Buffer): void;
}

export const SOL_SOCKET = 1;
export const IP_LEVEL = { 4: 0, 6: 41 } as const;

const SO_ERROR = 4;
const SO_SNDBUF = 7;
const SO_RCVBUF = 8;
const SO_BINDTODEVICE = 25;
const SO_ATTACH_FILTER = 26;
const SO_DETACH_FILTER = 27;
const SO_SNDBUFFORCE = 32;
const SO_RCVBUFFORCE = 33;
const SO_MEMINFO = 55;
const FILTER_LEVEL = { 4: 255, 6: 58 } as const;
const ICMP_FILTER = 1;
const RECVERR = { 4: 11, 6: 25 } as const;
const TTL = { 4: 2, 6: 16 } as const;
const TOS = { 4: 1, 6: 67 } as const;

/** The kernel doubles this, and uses the memory only while packets wait. */
export const WANTED_BUFFER = 16 * 1024 * 1024;

export function setNumber(access: OptionAccess, level: number, name: number, value: number): void {
  access.set(level, name, Buffer.from(Int32Array.of(value).buffer));
}

function growBuffer(access: OptionAccess, forced: number, capped: number): void {
  try {
    setNumber(access, SOL_SOCKET, forced, WANTED_BUFFER);
  } catch {
    // Without CAP_NET_ADMIN, the kernel grants as much as its sysctl allows.
    setNumber(access, SOL_SOCKET, capped, WANTED_BUFFER);
  }
}

/** Other types then cost no wake-up and no room in the buffer. */
export function filterTypes(access: OptionAccess, family: Family, types: readonly number[]): void {
  const blocked = new Int32Array(family === 4 ? 1 : 8).fill(-1);
  for (const type of types) blocked[type >> 5] = (blocked[type >> 5] ?? 0) & ~(1 << (type & 31));
  access.set(FILTER_LEVEL[family], ICMP_FILTER, Buffer.from(blocked.buffer));
}

/** The options that both engines set. */
export function applyOptions(access: OptionAccess, { family, route }: SocketOptions): void {
  growBuffer(access, SO_RCVBUFFORCE, SO_RCVBUF);
  if (!route) return;
  // Packets that wait for a dead neighbour's address count against the send buffer.
  growBuffer(access, SO_SNDBUFFORCE, SO_SNDBUF);
  if (route.ttl !== undefined) setNumber(access, IP_LEVEL[family], TTL[family], route.ttl);
  if (route.tos !== undefined) setNumber(access, IP_LEVEL[family], TOS[family], route.tos);
  if (route.interface !== undefined) access.set(SOL_SOCKET, SO_BINDTODEVICE, Buffer.from(`${route.interface}\0`));
}

const [ON, OFF] = [1, 0].map((value) => Buffer.from(Int32Array.of(value).buffer)) as [Buffer, Buffer];
const scratch = Buffer.alloc(16);

/**
 * Without this option a raw socket reports a packet that the kernel dropped as sent. With it, the socket also queues
 * every ICMP error, which nothing here reads. So it is on only while sending, and turning it off empties that queue.
 */
export function whileReportingDrops(access: OptionAccess, family: Family, send: () => void): void {
  access.set(IP_LEVEL[family], RECVERR[family], ON);
  send();
  access.set(IP_LEVEL[family], RECVERR[family], OFF);
  access.get(SOL_SOCKET, SO_ERROR, scratch);
}

/** The name that the socket's interface has now; undefined if it has been deleted. */
export function boundInterface(access: OptionAccess): string | undefined {
  try {
    access.get(SOL_SOCKET, SO_BINDTODEVICE, scratch.fill(0));
    return scratch.toString().split('\0')[0];
  } catch {
    return undefined;
  }
}

const INSTRUCTION_SIZE = 8;
let programType: ReturnType<Koffi['struct']> | undefined;

/** Throws without koffi too, since a `struct sock_fprog` holds a pointer. */
export function attachFilter(access: OptionAccess, program: Uint8Array): void {
  const { koffi } = libc();
  const type = (programType ??= koffi.struct({ length: 'unsigned short', filter: 'uintptr_t' }));
  const value = Buffer.alloc(koffi.sizeof(type));
  koffi.encode(value, 0, type, { length: program.length / INSTRUCTION_SIZE, filter: koffi.address(program) });
  access.set(SOL_SOCKET, SO_ATTACH_FILTER, value);
}

export function detachFilter(access: OptionAccess): void {
  access.set(SOL_SOCKET, SO_DETACH_FILTER, OFF);
}

export interface BufferState {
  readonly used: number;
  readonly size: number;
  /** Wraps at 2^32. */
  readonly drops: number;
}

const memoryInfo = new Uint32Array(9);
const memoryInfoBytes = Buffer.from(memoryInfo.buffer);

export function readBufferState(access: OptionAccess): BufferState {
  access.get(SOL_SOCKET, SO_MEMINFO, memoryInfoBytes);
  return { used: memoryInfo[0] ?? 0, size: memoryInfo[1] ?? 0, drops: memoryInfo[8] ?? 0 };
}
