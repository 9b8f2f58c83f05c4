import { getSystemErrorName } from 'node:util';
import type * as koffiTypes from 'koffi';
import { require } from '../common/require.js';

export type Koffi = typeof koffiTypes;
type Memory = Uint8Array | null;

/** Each call returns what the C function does; after -1, `lastError` names the cause. */
export interface Libc {
  readonly koffi: Koffi;
  socket(domain: number, type: number, protocol: number): number;
  bind(descriptor: number, address: Memory, length: number): number;
  close(descriptor: number): number;
  setsockopt(descriptor: number, level: number, name: number, value: Memory, length: number): number;
  getsockopt(descriptor: number, level: number, name: number, value: Memory, length: Uint32Array): number;
  recvmmsg(descriptor: number, messages: Memory, count: number, flags: number, timeout: null): number;
  sendmmsg(descriptor: number, messages: Memory, count: number, flags: number): number;
  sendto(descriptor: number, data: Memory, size: number, flags: number, address: Memory, length: number): number;
  gettimeofday(time: Memory, zone: null): number;
  interfaceIndex(name: string): number;
  lastError(): string;
}

export const AF_UNIX = 1;
export const AF_INET = 2;
export const AF_INET6 = 10;
export const SOCK_DGRAM = 2;
export const SOCK_RAW = 3;
export const SOCK_NONBLOCK = 0o4000;
export const SOCK_CLOEXEC = 0o2000000;

let loaded: Libc | undefined;

/** Throws where koffi has no binary for this machine. */
export function libc(): Libc {
  if (loaded) return loaded;
  const koffi = require('koffi') as Koffi;
  // The process already holds its C library, whether that is glibc or musl.
  const library = koffi.load(null);
  return (loaded = {
    koffi,
    socket: library.func('int socket(int, int, int)'),
    bind: library.func('int bind(int, void *, uint32_t)'),
    close: library.func('int close(int)'),
    setsockopt: library.func('int setsockopt(int, int, int, void *, uint32_t)'),
    getsockopt: library.func('int getsockopt(int, int, int, void *, void *)'),
    recvmmsg: library.func('int recvmmsg(int, void *, unsigned int, int, void *)'),
    sendmmsg: library.func('int sendmmsg(int, void *, unsigned int, int)'),
    sendto: library.func('long sendto(int, void *, size_t, int, void *, uint32_t)'),
    gettimeofday: library.func('int gettimeofday(void *, void *)'),
    interfaceIndex: library.func('unsigned int if_nametoindex(const char *)'),
    lastError: () => getSystemErrorName(-koffi.errno()),
  });
}
