import { openSync } from 'node:fs';
import { join } from 'node:path';

const CONTROL_SOCKET = 'control.sock';
const LONGEST_SOCKET_PATH = 107;

/** A socket's address is short, so a long directory is reached through a descriptor, which then stays open. */
export function controlSocketIn(directory: string): string {
  const path = join(directory, CONTROL_SOCKET);
  return Buffer.byteLength(path) <= LONGEST_SOCKET_PATH
    ? path
    : `/proc/self/fd/${openSync(directory, 'r')}/${CONTROL_SOCKET}`;
}
