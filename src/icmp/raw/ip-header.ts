import { writeWords, type Address } from '../../common/address.js';
import { icmpv6Sum, PROTOCOL } from '../codec.js';
import type { Outgoing, Route } from '../socket.js';

export const HEADER_INCLUDED = { 4: 3, 6: 36 } as const;

/** raw-socket cannot bind, so the only way to choose a source is to write the IP header. Returns the whole length. */
export function writeWithIpHeader(
  view: DataView,
  message: Outgoing,
  source: Address,
  { ttl = 64, tos = 0 }: Route,
): number {
  if (source.family === 4) {
    // The kernel fills in the length, the identifier and the checksum.
    view.setUint32(0, 0x45000000 | (tos << 16));
    view.setUint32(4, 0);
    view.setUint32(8, (ttl << 24) | (PROTOCOL[4] << 16));
    writeWords(source, 4, view, 12);
    writeWords(message.address, 4, view, 16);
    return 20 + message.write(view, 20);
  }
  const length = message.write(view, 40);
  view.setUint32(0, 0x60000000 | (tos << 20));
  view.setUint32(4, (length << 16) | (PROTOCOL[6] << 8) | ttl);
  writeWords(source, 6, view, 8);
  writeWords(message.address, 6, view, 24);
  view.setUint16(42, ~icmpv6Sum(view, 40, length, source, message.address));
  return 40 + length;
}
