import { isIP } from 'node:net';
import { isPrivate } from '../../common/address.js';
import { SECOND } from '../../common/duration.js';
import { endpointOf } from './endpoint.js';
import { mailNeedsTls, type Request } from './request.js';

export interface HostAddresses {
  /** The best first. */
  readonly addresses: readonly string[];
  /** Those that may be a stand-in's, given while the first name server is out. */
  readonly inDoubt: readonly string[];
}

/** Rejects if the name has no address. After `patience` the last good ones will do. */
export type Lookup = (host: string, patience: number) => Promise<HostAddresses>;

/** Gives the addresses to try for a request's server or proxy. */
export type Addresses = (host: string, signal: AbortSignal) => Promise<readonly string[]>;

type Asked = Pick<Request, 'url' | 'timeout' | 'ca' | 'verifyTls'>;

/** Long enough for a lookup over a satellite, so that an alert does not go to an address that has changed hands. */
export const LOOKUP_PATIENCE = 1.5 * SECOND;

function checksCertificateOf(host: string, request: Asked): boolean {
  const url = new URL(request.url);
  if (host !== endpointOf(url).host || url.protocol === 'http:') return false;
  return request.verifyTls ?? (url.protocol === 'https:' || mailNeedsTls(request, false));
}

/**
 * A stranger's 200 would lose the alert. So an address in doubt is tried only for a public service that may have moved, and must
 * prove itself by its certificate. For a private name, even the owner's public server may have that.
 * The old address may still connect, so `random`, from 0 to 1, decides which come first.
 */
export function addressesToTry(
  host: string,
  request: Asked,
  { addresses, inDoubt }: HostAddresses,
  random: number,
): readonly string[] {
  const all = random < 0.5 ? [...addresses, ...inDoubt] : [...inDoubt, ...addresses];
  return inDoubt.length > 0 && checksCertificateOf(host, request) && !all.some(isPrivate) ? all : addresses;
}

export function addressesFor(request: Asked, lookup: Lookup): Addresses {
  return async (host, signal) => {
    if (isIP(host)) return [host];
    const found = await new Promise<HostAddresses>((resolve, reject) => {
      signal.addEventListener('abort', () => reject(signal.reason as Error));
      lookup(host, Math.min(LOOKUP_PATIENCE, request.timeout / 4)).then(resolve, reject);
    });
    return addressesToTry(host, request, found, Math.random());
  };
}
