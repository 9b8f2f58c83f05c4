import { readWords, type Family, type Words } from '../common/address.js';
import { ECHO_REQUEST, HEADER_LENGTH, PROTOCOL } from './codec.js';
import { readExtensions, type Extensions } from './extensions.js';
import type { Packet } from './socket.js';

export type IcmpErrorReason =
  'unreachable' | 'time-exceeded' | 'packet-too-big' | 'parameter-problem' | 'source-quench';

/** An ICMP error about an echo request. */
export interface IcmpError extends Extensions {
  readonly reason: IcmpErrorReason;
  readonly description: string;
  readonly code: number;
  readonly mtu: number | undefined;
  /** Of the request: its identifier and sequence number, and where it was going. */
  readonly key: number;
  readonly destination: Words;
}

const REASONS: Readonly<Record<Family, Readonly<Record<number, IcmpErrorReason>>>> = {
  4: { 3: 'unreachable', 4: 'source-quench', 11: 'time-exceeded', 12: 'parameter-problem' },
  6: { 1: 'unreachable', 2: 'packet-too-big', 3: 'time-exceeded', 4: 'parameter-problem' },
};

export const ERROR_TYPES = { 4: Object.keys(REASONS[4]).map(Number), 6: Object.keys(REASONS[6]).map(Number) } as const;

// By code.
const UNREACHABLE: Readonly<Record<Family, readonly string[]>> = {
  4: [
    'network unreachable',
    'host unreachable',
    'protocol unreachable',
    'port unreachable',
    'fragmentation needed',
    'source route failed',
    'network unknown',
    'host unknown',
    'source host isolated',
    'network prohibited',
    'host prohibited',
    'network unreachable for this TOS',
    'host unreachable for this TOS',
    'administratively prohibited',
    'precedence violation',
    'precedence cut-off',
  ],
  6: [
    'network unreachable',
    'administratively prohibited',
    'beyond the scope of the source address',
    'host unreachable',
    'port unreachable',
    'source address refused by policy',
    'reject route',
    'bad source routing header',
  ],
};

const IPV6_FRAGMENT = 44;
const IPV6_OPTION_HEADERS = [0, 43, 60];
// Where routers older than RFC 4884 put their extensions without saying so.
const CUSTOMARY_QUOTE = 128;

/** Where the ICMP header starts in the quoted packet, or undefined if it quotes something else. */
function findQuotedIcmp(quote: DataView, family: Family): number | undefined {
  if (quote.byteLength < (family === 4 ? 20 : 40) || quote.getUint8(0) >> 4 !== family) return undefined;
  if (family === 4)
    return quote.getUint8(9) === PROTOCOL[4] && (quote.getUint16(6) & 0x1fff) === 0
      ? (quote.getUint8(0) & 15) * 4
      : undefined;
  for (let next = quote.getUint8(6), offset = 40; offset + 8 <= quote.byteLength;) {
    if (next === PROTOCOL[6]) return offset;
    const isFirstFragment = next === IPV6_FRAGMENT && quote.getUint16(offset + 2) >> 3 === 0;
    if (!isFirstFragment && !IPV6_OPTION_HEADERS.includes(next)) break;
    next = quote.getUint8(offset);
    offset += isFirstFragment ? 8 : (quote.getUint8(offset + 1) + 1) * 8;
  }
  return undefined;
}

function describe(
  reason: IcmpErrorReason,
  family: Family,
  code: number,
  rest: number,
  mtu: number | undefined,
): string {
  switch (reason) {
    case 'unreachable':
      return UNREACHABLE[family][code] ?? `unreachable with code ${code}`;
    case 'time-exceeded':
      return code === 1 ? 'time exceeded in reassembly' : 'time to live exceeded';
    case 'packet-too-big':
      return `packet too big for an MTU of ${mtu}`;
    case 'parameter-problem':
      return `parameter problem at byte ${family === 4 ? rest >>> 24 : rest}`;
    case 'source-quench':
      return 'source quench';
  }
}

export function readIcmpError({ family, view, start, length }: Packet): IcmpError | undefined {
  const [type, code, rest] = [view.getUint8(start), view.getUint8(start + 1), view.getUint32(start + 4)];
  const reason = family === 4 && type === 3 && code === 4 ? 'packet-too-big' : REASONS[family][type];
  const quote = new DataView(view.buffer, view.byteOffset + start + HEADER_LENGTH, length - HEADER_LENGTH);
  const echoAt = reason && findQuotedIcmp(quote, family);
  if (
    !reason ||
    echoAt === undefined ||
    echoAt + HEADER_LENGTH > quote.byteLength ||
    quote.getUint8(echoAt) !== ECHO_REQUEST[family]
  )
    return undefined;

  const destination = { a: 0, b: 0, c: 0, d: 0 };
  readWords(destination, family, quote, family === 4 ? 16 : 24);
  const mtu = reason === 'packet-too-big' ? (family === 4 ? rest & 0xffff : rest) : undefined;
  const mayExtend = family === 4 ? type !== 4 : type === 1 || type === 3;
  const quoteLength = (family === 4 ? ((rest >> 16) & 255) * 4 : (rest >>> 24) * 8) || CUSTOMARY_QUOTE;
  const extensionsAt = Math.min(mayExtend ? quoteLength : Infinity, quote.byteLength);
  const extensions = readExtensions(
    new DataView(quote.buffer, quote.byteOffset + extensionsAt, quote.byteLength - extensionsAt),
  );
  return {
    reason,
    description: describe(reason, family, code, rest, mtu),
    code,
    mtu,
    key: quote.getInt32(echoAt + 4),
    destination,
    ...extensions,
  };
}
