import { formatWords, readWords } from '../common/address.js';
import { onesComplementSum } from './codec.js';

/** RFC 4950. */
export interface MplsLabel {
  readonly label: number;
  readonly trafficClass: number;
  readonly bottom: boolean;
  readonly ttl: number;
}

/** RFC 5837. */
export interface InterfaceInfo {
  role: 'incoming' | 'sub-ip' | 'outgoing' | 'next-hop';
  index?: number;
  address?: string;
  name?: string;
  mtu?: number;
}

export interface Extensions {
  readonly mpls: MplsLabel[];
  readonly interfaces: InterfaceInfo[];
}

const ROLES = ['incoming', 'sub-ip', 'outgoing', 'next-hop'] as const;

function readLabels(body: DataView): MplsLabel[] {
  return Array.from({ length: body.byteLength >> 2 }, (_, position) => {
    const entry = body.getUint32(position * 4);
    return { label: entry >>> 12, trafficClass: (entry >> 9) & 7, bottom: (entry & 256) !== 0, ttl: entry & 255 };
  });
}

/** The low bits of `fields` say which parts follow, in this order. */
function readInterface(body: DataView, fields: number): InterfaceInfo {
  const info: InterfaceInfo = { role: ROLES[fields >> 6] ?? 'incoming' };
  let offset = 0;
  const take = (length: number): number => (offset += length) - length;
  if (fields & 8) info.index = body.getUint32(take(4));
  if (fields & 4) {
    const family = body.getUint16(take(4)) === 1 ? 4 : 6;
    const words = { a: 0, b: 0, c: 0, d: 0 };
    readWords(words, family, body, take(family === 4 ? 4 : 16));
    info.address = formatWords(family, words);
  }
  if (fields & 2) {
    const length = body.getUint8(take(1)) - 1;
    const name = Array.from({ length }, () => body.getUint8(take(1)));
    info.name = Buffer.from(name)
      .toString()
      .replace(/\p{Cc}/gu, '');
  }
  if (fields & 1) info.mtu = body.getUint32(take(4));
  return info;
}

/** Reads an RFC 4884 extension structure, as far as it is well formed. */
export function readExtensions(view: DataView): Extensions {
  const found: Extensions = { mpls: [], interfaces: [] };
  if (view.byteLength < 8 || view.getUint8(0) >> 4 !== 2) return found;
  if (view.getUint16(2) !== 0 && onesComplementSum(view, 0, view.byteLength) !== 0xffff) return found;
  for (let offset = 4, length; offset + 4 <= view.byteLength; offset += length) {
    length = view.getUint16(offset);
    if (length < 4 || offset + length > view.byteLength) break;
    const body = new DataView(view.buffer, view.byteOffset + offset + 4, length - 4);
    const [objectClass, subtype] = [view.getUint8(offset + 2), view.getUint8(offset + 3)];
    try {
      if (objectClass === 1 && subtype === 1) found.mpls.push(...readLabels(body));
      if (objectClass === 2) found.interfaces.push(readInterface(body, subtype));
    } catch {
      // The object promised more than it holds. The view stopped the read at its end.
    }
  }
  return found;
}
