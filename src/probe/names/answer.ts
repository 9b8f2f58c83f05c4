import { isIP } from 'node:net';
import { formatAddress, parseAddress, type Address, type Family } from '../../common/address.js';
import { SECOND } from '../../common/duration.js';

export interface Found {
  readonly kind: 'found';
  /** At least one. */
  readonly addresses: readonly Address[];
  readonly life: number;
  /** The name that DNS knows it by, which may include a search domain. */
  readonly form?: string | undefined;
  /** The name server that said so. */
  readonly server?: string | undefined;
  /** The search had to wait in vain for an earlier form. */
  readonly isAfterSilence?: boolean;
}

/** The latest good answer for a name. */
export interface Known extends Pick<Found, 'addresses' | 'form' | 'server'> {
  /** A denial moves the `addresses` here. They are not used, but an answer that brings one back is no stranger's. */
  readonly withdrawn?: readonly string[] | undefined;
}

/** The name has no address of this family. */
export interface Denied {
  readonly kind: 'denied';
  readonly nameExists: boolean;
}

export interface Failed {
  readonly kind: 'failed';
  readonly why: string;
  /** `declined` is a server's SERVFAIL or REFUSED. */
  readonly manner: 'silence' | 'declined' | 'error';
}

export type Answer = Found | Denied | Failed;

export const NO_SUCH_NAME: Denied = { kind: 'denied', nameExists: false };
export const NO_ADDRESS: Denied = { kind: 'denied', nameExists: true };
export const TIMED_OUT: Failed = { kind: 'failed', why: 'timed out', manner: 'silence' };
export const UNREACHED: Failed = { kind: 'failed', why: 'reached no server', manner: 'error' };
export const NO_AVAHI: Failed = { kind: 'failed', why: 'needs avahi-daemon, which is not running', manner: 'error' };
const BLOCKED: Failed = { kind: 'failed', why: 'was blocked by the server', manner: 'error' };
/** For answers that come without a TTL. */
const USUAL_LIFE = 5 * SECOND;

export function failed(why: string, manner: Failed['manner'] = 'error'): Failed {
  return { kind: 'failed', why, manner };
}

/** Those that the name has, or last had. */
export function latestAddresses(known: Known | undefined): readonly string[] {
  return known?.withdrawn ?? known?.addresses.map(formatAddress) ?? [];
}

export function hasAnyOf({ addresses }: Found, others: readonly string[]): boolean {
  return addresses.some((address) => others.includes(formatAddress(address)));
}

export function addressesOf(texts: readonly string[], family: Family): Address[] {
  return [...new Set(texts.filter((text) => isIP(text) === family))].map(parseAddress);
}

/** A filtering resolver answers with these, which would lead to this machine. */
export function isBlocked(address: string): boolean {
  return address === '0.0.0.0' || address === '::';
}

export function answerOf(texts: readonly string[], family: Family, life = USUAL_LIFE): Answer {
  const all = addressesOf(texts, family);
  if (all.length === 0) return NO_ADDRESS;
  const addresses = all.filter((address) => !isBlocked(formatAddress(address)));
  return addresses.length > 0 ? { kind: 'found', addresses, life } : BLOCKED;
}
