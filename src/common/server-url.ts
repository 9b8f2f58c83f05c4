// A URL cannot hold the zone of an IPv6 address, as in http://[fe80::1%25eth0]/. So it travels in the fragment, which is never sent.

const WITH_ZONE = /^([^/]*\/\/(?:[^/?#]*@)?\[[\da-f:.]+)%(?:25(?!\]))?([\w.@-]+)(\][^#]*).*$/is;
const FRAGMENT = '#zone=';

/** Any other text stays as it is. */
export function withZoneInFragment(text: string): string {
  return text.replace(WITH_ZONE, `$1$3${FRAGMENT}$2`);
}

export function zoneOf({ hostname, hash }: URL): string | undefined {
  return hostname.startsWith('[') && hash.startsWith(FRAGMENT) ? hash.slice(FRAGMENT.length) : undefined;
}

/** The URL without its login, path and query. */
export function serverOf(href: string): string {
  const url = new URL(href);
  return `${url.protocol}//${url.host}${zoneOf(url) ? url.hash : ''}`;
}

/** `server` is as `serverOf` gives it. */
export function onServer(server: string, path: string): string {
  return server.replace(/(?=#)|$/, () => path);
}

/** A host as a URL has it. */
export function bracketed(host: string): string {
  return host.includes(':') ? `[${host.replace(/%.*/, '')}]` : host;
}

export function isSlack({ hostname }: URL): boolean {
  return /(^|\.)slack(-gov)?\.com$/.test(hostname);
}
