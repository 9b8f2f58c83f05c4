import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { isLoopbackHost } from '../../common/address.js';
import type { StatusSettings } from '../../config/model.js';

/** Each level includes those before it. Only the Unix socket has the last. */
export const LEVELS = { anyone: 0, public: 1, read: 2, change: 3, control: 4 } as const;

export type Level = keyof typeof LEVELS;

function isSameSecret(given: string, wanted: string): boolean {
  const hash = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(hash(given), hash(wanted));
}

/** A browser says where a request comes from. Another site's page must get nothing, whatever the user may do. */
export function isCrossSite({ origin, host, 'sec-fetch-site': site }: IncomingHttpHeaders): boolean {
  // A proxy may have changed `Host`.
  if (site === 'same-origin') return false;
  return origin !== undefined && !(URL.canParse(origin) && new URL(origin).host === host?.toLowerCase());
}

type Request = Pick<IncomingMessage, 'headers' | 'httpVersion'>;

/**
 * Whether it was addressed to loopback by name, which DNS rebinding cannot fake, and shows no sign of a proxy. A bare nginx
 * `proxy_pass` adds no header, and is known only by its HTTP/1.0.
 */
export function isDirect({ headers, httpVersion }: Request): boolean {
  const isForwarded = Object.keys(headers).some((name) => /^(forwarded|via|x-forwarded-.*|x-real-ip)$/.test(name));
  return !isForwarded && httpVersion !== '1.0' && isLoopbackHost(headers.host?.replace(/:\d+$/, '') ?? '');
}

/** The page has a header of its own, since a proxy's login may need `Authorization`. */
export function tokenIn(headers: IncomingHttpHeaders): string | undefined {
  return headers['lastseen-token']?.toString() ?? /^Bearer +(.+)$/i.exec(headers.authorization ?? '')?.[1];
}

export function levelOf(request: Request, { host, token, readToken, requiresToken, isPublic }: StatusSettings): Level {
  const given = tokenIn(request.headers);
  if (given !== undefined && (token ?? readToken) !== undefined) {
    if (token !== undefined && isSameSecret(given, token)) return 'change';
    return readToken !== undefined && isSameSecret(given, readToken) ? 'read' : 'anyone';
  }
  if (isLoopbackHost(host) && !requiresToken && isDirect(request)) return 'read';
  return isPublic ? 'public' : 'anyone';
}
