import {
  closeSync,
  existsSync,
  openSync,
  readdirSync,
  readFileSync,
  readSync,
  fstatSync,
  lstatSync,
  statSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { codeOf } from '../common/errors.js';

/** Reads at most `limit` + 1 bytes, so that a device or a huge file is refused quickly. */
function read(path: string, limit: number): Uint8Array {
  const descriptor = openSync(path, 'r');
  try {
    const size = fstatSync(descriptor).size;
    // Untouched pages cost nothing, so a pipe, which has no size, can be given the whole limit.
    const bytes = Buffer.allocUnsafeSlow(Math.min(size || limit, limit) + 1);
    if (size > limit) return bytes;
    let length = 0;
    for (let got = 1; got > 0 && length < bytes.length; length += got) {
      got = readSync(descriptor, bytes, length, bytes.length - length, null);
    }
    return bytes.subarray(0, length);
  } finally {
    closeSync(descriptor);
  }
}

/** The names in a directory, or undefined for anything else. */
function list(path: string): string[] | undefined {
  try {
    return readdirSync(path).sort();
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

/** Also one that is down, or has no address. */
function hasInterface(name: string): boolean {
  return (
    !existsSync('/proc/self/net/dev') || readFileSync('/proc/self/net/dev', 'utf8').split(/\s+/).includes(`${name}:`)
  );
}

/** By its device, since a service's sandbox has mounts of its own that change nothing. */
function isMountPoint(directory: string): boolean {
  try {
    return lstatSync(directory).dev !== statSync(dirname(directory)).dev;
  } catch {
    return false;
  }
}

/** What a configuration may read from this machine. */
export const thisMachine = { read, list, hasInterface, isMountPoint, variables: process.env };
