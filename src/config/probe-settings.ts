import { looksLikeAddress, parseAddress } from '../common/address.js';
import { SECOND } from '../common/duration.js';
import { messageOf, UsageError } from '../common/errors.js';
import { listOf } from '../common/lists.js';
import { quote } from '../common/text.js';
import { splitHostAndPort } from './address-slips.js';
import type { ProbeSettings, Protocol } from './model.js';
import { readInterface } from './peers.js';
import type { RawTarget } from './schema.js';
import type { Path } from './source.js';
import { MEGABYTE, readText } from './text-file.js';
import { parseHttpUrl, type Values } from './values.js';

const GATEWAY = '%gw';
const DEFAULT_TIMEOUT = 2 * SECOND;

const DEFAULT_UP_STATUS = [[200, 399]] as const;
const PROTOCOLS_OF_KEY: readonly (readonly [keyof RawTarget, readonly Protocol[]])[] = [
  ['Port', ['tcp', 'udp', 'http']],
  ['Size', ['icmp', 'udp']],
  ['Payload', ['icmp', 'udp']],
  ['Ttl', ['icmp', 'udp']],
  ['Tos', ['icmp']],
  ['Interface', ['icmp']],
  ['VerifySource', ['icmp']],
  ['Url', ['http']],
  ['Match', ['http']],
  ['Md5', ['http']],
  ['UpStatus', ['http']],
];

export function parseDestination(written: string): string {
  const text = written.trim().replace(/^\[(.*)\]$/, '$1');
  // It is not quoted, since it may hold a secret.
  if (text.includes('://')) throw new UsageError('is a URL. Write it as Url, with "Protocol": "http".');
  if (text.includes('@')) throw new UsageError('has a login in it. Write only the address or the host name.');
  const { host, port } = splitHostAndPort(written) ?? {};
  if (host !== undefined)
    throw new UsageError(
      `${quote(text)} has a port. Write ${quote(host)} here, with "Protocol": "tcp" and "Port": ${port}.`,
    );
  if (/^[\da-f.:]+\/\d+$/i.test(text))
    throw new UsageError(`${quote(text)} is a network, and a target is one machine. Remove the "/" and what follows.`);
  if (looksLikeAddress(text)) parseAddress(text);
  else if (text !== GATEWAY && !/^[\p{L}\p{N}_][\p{L}\p{N}\p{M}_.-]{0,252}$/u.test(text)) {
    throw new UsageError(`${quote(text)} is not an address or a host name. Write one like 192.0.2.1 or example.org.`);
  }
  return text;
}

function parsePort(values: Values, text: string, protocol: Protocol): number {
  if (/^\d+$/.test(text)) {
    if (Number(text) >= 1 && Number(text) <= 65535) return Number(text);
    throw new UsageError(`${quote(text)} is not a port. Use a number from 1 to 65535.`);
  }
  for (const line of readText(values.machine, '/etc/services', 16 * MEGABYTE).split('\n')) {
    const [name, port = '', ...aliases] = line.replace(/#.*/, '').trim().split(/\s+/);
    if (port.endsWith(protocol === 'udp' ? '/udp' : '/tcp') && [name, ...aliases].includes(text.toLowerCase()))
      return parseInt(port);
  }
  throw new UsageError(`${quote(text)} is not a service in /etc/services. Write the port's number.`);
}

function parsePayload(text: string): Uint8Array {
  const isHex = text.startsWith('hex:');
  if (isHex && !/^hex:([\da-f]{2})*$/i.test(text))
    throw new UsageError('is not hexadecimal. After "hex:", write pairs of digits, such as "hex:00ff".');
  const bytes = isHex ? Buffer.from(text.slice(4), 'hex') : Buffer.from(text);
  if (bytes.length > 65507) throw new UsageError('does not fit in a packet. Use at most 65507 bytes.');
  return bytes;
}

function parsePattern(text: string): string {
  try {
    return new RegExp(text).source;
  } catch (error) {
    throw new UsageError(`${messageOf(error)}. Put a backslash before characters that are meant literally.`);
  }
}

function parseMd5(text: string): string {
  if (/^[\da-f]{32}$/i.test(text.trim())) return text.trim().toLowerCase();
  throw new UsageError('must be 32 hexadecimal digits, as "md5sum" prints them.');
}

function parseStatuses(text: string): (readonly [number, number])[] {
  return text.split(',').map((item) => {
    const [, lowest = '', highest = lowest] =
      /^([1-5](?:\d\d|xx))(?:-([1-5]\d\d))?$/.exec(item.trim().toLowerCase()) ?? [];
    if (!lowest || highest < lowest)
      throw new UsageError(`${quote(item)} is not an HTTP status. Write 200, "2xx" or "200-299".`);
    return [Number(lowest.replace('xx', '00')), Number(highest.replace('xx', '99'))];
  });
}

/** The keys that a target with that protocol cannot have. */
export function keysUnfitFor(protocol: Protocol): (keyof RawTarget)[] {
  return PROTOCOLS_OF_KEY.filter(([, protocols]) => !protocols.includes(protocol)).map(([key]) => key);
}

/** A login or a query may be a secret. `${…}` stays as it was written. */
function withoutSecrets(url: string): string {
  return url
    .trim()
    .replace(/(?<=\/\/)[^/]*@/, '')
    .replace(/[?#].*/s, '?…');
}

export function readProbeSettings(values: Values, path: Path, raw: RawTarget): ProbeSettings {
  const at = (key: keyof RawTarget): Path => [...path, key];
  const protocol = raw.Protocol ?? (raw.Url === undefined ? 'icmp' : 'http');
  for (const [key, protocols] of PROTOCOLS_OF_KEY) {
    if (raw[key] !== undefined && !protocols.includes(protocol)) {
      values.problems.error(
        at(key),
        `does not apply to ${protocol}. Remove it, or use the protocol ${protocols.join(' or ')}.`,
      );
    }
  }
  if (raw.Port === undefined && (protocol === 'tcp' || protocol === 'udp')) {
    values.problems.error(at('Port'), `is missing, and ${protocol} needs it. Add a number or a service name.`);
  }
  return {
    protocol,
    port: values.parse(at('Port'), raw.Port?.toString(), (text) => parsePort(values, text, protocol)) ?? 0,
    timeout: values.duration(at('Timeout'), raw.Timeout, 1) ?? (protocol === 'http' ? 10 * SECOND : DEFAULT_TIMEOUT),
    payload: values.parse(at('Payload'), raw.Payload, parsePayload),
    size: raw.Size,
    tos: raw.Tos,
    ttl: raw.Ttl,
    source: values.parse(at('Source'), raw.Source, parseAddress),
    interface: readInterface(values, at('Interface'), raw.Interface),
    family: raw.Family ?? 'any',
    verifySource: raw.VerifySource ?? true,
    url: values.secret(at('Url'), raw.Url, parseHttpUrl),
    shownUrl: raw.Url && withoutSecrets(raw.Url),
    match: values.parse(at('Match'), raw.Match, parsePattern),
    md5: values.parse(at('Md5'), raw.Md5, parseMd5),
    upStatus:
      values.parse(at('UpStatus'), listOf(raw.UpStatus).join(',') || undefined, parseStatuses) ?? DEFAULT_UP_STATUS,
  };
}
