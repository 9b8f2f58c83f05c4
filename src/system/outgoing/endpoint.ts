import { zoneOf } from '../../common/server-url.js';

const DEFAULT_PORTS: Readonly<Record<string, number>> = { 'http:': 80, 'https:': 443, 'smtp:': 25, 'smtps:': 465 };

export interface Endpoint {
  /** A name, or an address without brackets. */
  readonly host: string;
  readonly port: number;
  /** The interface of a link-local address, by name or number. */
  readonly zone?: string | undefined;
}

export function endpointOf(url: URL): Endpoint {
  const port = Number(url.port) || (DEFAULT_PORTS[url.protocol] ?? 0);
  return { host: url.hostname.replace(/^\[|\]$/g, ''), port, zone: zoneOf(url) };
}
