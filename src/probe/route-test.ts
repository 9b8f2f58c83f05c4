import { createSocket } from 'node:dgram';
import { formatAddress, type Address } from '../common/address.js';

const DISCARD_PORT = 9;

/** Whether the kernel has a usable route there. Connecting a UDP socket finds out, and sends nothing. */
export function hasRoute(address: Address, source: Address | undefined): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = createSocket(address.family === 4 ? 'udp4' : 'udp6');
    const finish = (error?: Error): void => void socket.close(() => resolve(error === undefined));
    socket.once('error', finish).bind({ address: source && formatAddress(source) }, () => {
      socket.connect(DISCARD_PORT, formatAddress(address), finish);
    });
  });
}
