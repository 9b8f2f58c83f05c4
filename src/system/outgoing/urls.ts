import { zoneOf } from '../../common/server-url.js';

const DEFAULT_PORTS: Readonly<Record<string, number>> = { 'http:': 80, 'https:': 443, 'smtp:': 25, 'smtps:': 465 };

export interface Endpoint {
  /** A name, or an address without brackets. */
  readonly host: string;
  readonly port: number;
  /** The interface of a link-local address, by name or number. */
  readonly zone?: string | undefined;
}

export interface Credentials {
  readonly user: Buffer;
  readonly password: Buffer;
}

export function endpointOf(url: URL): Endpoint {
  const port = Number(url.port) || (DEFAULT_PORTS[url.protocol] ?? 0);
  return { host: url.hostname.replace(/^\[|\]$/g, ''), port, zone: zoneOf(url) };
}

/** Percent-decoding that leaves a stray `%` alone. */
function unescape(text: string): Buffer {
  const toByte = (_: string, hex: string): string => String.fromCharCode(parseInt(hex, 16));
  return Buffer.from(text.replace(/%([\da-f]{2})/gi, toByte), 'latin1');
}

export function credentialsOf({ username, password }: URL): Credentials | undefined {
  return username || password ? { user: unescape(username), password: unescape(password) } : undefined;
}

/** The header that carries them, or none. */
export function basicAuthorization(header: string, credentials: Credentials | undefined): Record<string, string> {
  if (!credentials) return {};
  const pair = Buffer.concat([credentials.user, Buffer.from(':'), credentials.password]);
  return { [header]: `Basic ${pair.toString('base64')}` };
}
