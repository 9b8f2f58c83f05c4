import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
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
export function isCrossSite({ origin, host }: IncomingHttpHeaders): boolean {
  return origin !== undefined && !(URL.canParse(origin) && new URL(origin).host === host?.toLowerCase());
}

/** Whether it was addressed to loopback by name, which DNS rebinding cannot fake, and not passed on by a proxy. */
export function isDirect(headers: IncomingHttpHeaders): boolean {
  const isForwarded = ['forwarded', 'x-forwarded-for', 'x-real-ip'].some((name) => name in headers);
  return !isForwarded && isLoopbackHost(headers.host?.replace(/:\d+$/, '') ?? '');
}

export function levelOf(headers: IncomingHttpHeaders, { host, token, isPublic }: StatusSettings): Level {
  const given = /^Bearer +(.+)$/i.exec(headers.authorization ?? '')?.[1];
  if (given !== undefined && token !== undefined) return isSameSecret(given, token) ? 'change' : 'anyone';
  if (isLoopbackHost(host) && isDirect(headers)) return 'read';
  return isPublic ? 'public' : 'anyone';
}
