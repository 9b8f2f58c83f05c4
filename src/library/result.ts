import { formatAddress } from '../common/address.js';
import type { Protocol } from '../config/model.js';
import type { InterfaceInfo, MplsLabel } from '../icmp/extensions.js';
import type { FailureReason, Miss } from '../probe/attempt.js';
import type { Figures } from '../probe/statistics.js';
import type { Target } from '../probe/target.js';

export interface PingError {
  readonly reason: FailureReason;
  readonly message: string;
  readonly router: string | null;
  readonly code: number | null;
  readonly mtu: number | null;
  readonly mpls: readonly MplsLabel[];
  readonly interfaces: readonly InterfaceInfo[];
}

/** Every field is always there. */
export interface PingResult extends Figures {
  /** Its position among the destinations, from 0. */
  readonly index: number;
  readonly host: string;
  readonly address: string | null;
  readonly protocol: Protocol;
  readonly reachable: boolean;
  readonly error: PingError | null;
}

export function toError({ reason, message, router, code, mtu, mpls = [], interfaces = [] }: Miss): PingError {
  return { reason, message, router: router ?? null, code: code ?? null, mtu: mtu ?? null, mpls, interfaces };
}

export function toResult(index: number, target: Target, failure: Miss | undefined): PingResult {
  const address = target.address ?? target.literal;
  return {
    index,
    host: target.host,
    address: address ? formatAddress(address) : null,
    protocol: target.settings.protocol,
    reachable: !failure,
    ...target.statistics.figures(),
    error: failure ? toError(failure) : null,
  };
}
