import type { Address } from '../common/address.js';
import type { ProbeSettings } from '../config/model.js';
import type { IcmpErrorReason } from '../icmp/error-message.js';
import type { InterfaceInfo, MplsLabel } from '../icmp/extensions.js';

export type FailureReason =
  | IcmpErrorReason
  | 'timeout'
  | 'refused'
  | 'closed-port'
  | 'no-route'
  | 'no-buffer'
  | 'local-error'
  | 'connection-error'
  | 'http-status'
  | 'http-body'
  | 'loss'
  | 'latency'
  | 'dns'
  | 'invalid'
  | 'aborted';

export interface Reply {
  readonly ok: true;
  /** Milliseconds. */
  readonly rtt: number;
  /** As much of that may have been lastseen's own delay. */
  readonly stalled?: number;
  readonly bytes: number;
  readonly ttl?: number | undefined;
  /** Set where another address than the probed one answered. */
  readonly from?: string | undefined;
}

export interface Miss {
  readonly ok: false;
  readonly reason: FailureReason;
  readonly message: string;
  /** The trouble is this machine's, and says nothing about the target. */
  readonly isOwn?: boolean;
  /** These come with an ICMP error. */
  readonly router?: string;
  readonly code?: number;
  readonly mtu?: number | undefined;
  readonly mpls?: readonly MplsLabel[];
  readonly interfaces?: readonly InterfaceInfo[];
}

export type Attempt = Reply | Miss;

/** What a probe needs to know, and may note, about the thing that it probes. */
export interface Subject {
  /** The destination as written. */
  readonly host: string;
  readonly settings: ProbeSettings;
  readonly isProbedOnce: boolean;
  /** The ICMP identifier in use, and for how many more probes. */
  identifier: number;
  identifierUses: number;
  onExtraReply(kind: 'late' | 'duplicate'): void;
}

/** Every protocol has this shape. It resolves within the subject's timeout, or with ABORTED once `signal` aborts. */
export type Probe = (subject: Subject, address: Address, signal: AbortSignal) => Promise<Attempt>;

export function miss(reason: FailureReason, message: string): Miss {
  return { ok: false, reason, message };
}

export function ownMiss(reason: FailureReason, message: string): Miss {
  return { ok: false, reason, message, isOwn: true };
}

export const STALLED = 'lastseen was held up while it measured';
export const NO_BUFFER = ownMiss('no-buffer', 'no buffer space on this machine');
export const ABORTED = miss('aborted', 'stopped');
export const TIMED_OUT = miss('timeout', 'timed out');

// A missing route, interface or source address is the target's failure, since repairs of a link rely on that.
const SYSTEM_ERRORS: Readonly<Record<string, Miss>> = {
  ENETUNREACH: miss('no-route', 'no route to the network'),
  EHOSTUNREACH: miss('no-route', 'no route to the host'),
  ENETDOWN: miss('no-route', 'the interface is down'),
  ENOBUFS: NO_BUFFER,
  ENOMEM: NO_BUFFER,
  EAGAIN: NO_BUFFER,
  ECONNREFUSED: miss('refused', 'connection refused'),
  ECONNRESET: miss('connection-error', 'connection reset'),
  ETIMEDOUT: TIMED_OUT,
  EMSGSIZE: miss('packet-too-big', "too big for this machine's interface"),
  ENODEV: miss('local-error', 'there is no such interface'),
  EADDRNOTAVAIL: miss('local-error', 'the source is not an address of this machine'),
  EAFNOSUPPORT: miss('local-error', 'this machine has no IPv6'),
  EPERM: ownMiss('local-error', "this machine's firewall forbids it"),
  EACCES: miss('local-error', 'it is a broadcast address, or a route prohibits it'),
  EMFILE: ownMiss('local-error', 'lastseen has too many open files'),
  ENFILE: ownMiss('local-error', 'this machine has too many open files'),
};

export function missForCode(
  code: string | undefined,
  otherwise: Miss = miss('local-error', `failed on this machine with ${code}`),
): Miss {
  return SYSTEM_ERRORS[code ?? ''] ?? otherwise;
}
