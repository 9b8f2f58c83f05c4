import { isUtf8 } from 'node:buffer';
import { codeOf, messageOf } from '../common/errors.js';
import type { Problems } from './problems.js';
import { fatal, placeAt, type Machine, type Place } from './source.js';

export const MEGABYTE = 1024 * 1024;
export const LARGEST_FILE = 256 * MEGABYTE;

// Node 20's TextDecoder reads Windows-1252 as Latin-1, which differs in these 32 characters.
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** In bytes read as Latin-1: one character of UTF-8, or else one stray byte. */
const NOT_ASCII = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;

function decodeUtf32(bytes: Buffer, isLittleEndian: boolean): string {
  let text = '';
  for (let offset = 0; offset + 4 <= bytes.length; offset += 4) {
    const point = isLittleEndian ? bytes.readUInt32LE(offset) : bytes.readUInt32BE(offset);
    text += point > 0x10ffff ? '\0' : String.fromCodePoint(point);
  }
  return text;
}

function decode(bytes: Buffer): string {
  // Every syntax starts with an ASCII character, so zero bytes give a wide encoding away even without a mark.
  const start = bytes.subarray(0, 4).toString('hex');
  if (/^(fffe0000|..000000)/.test(start)) return decodeUtf32(bytes, true);
  if (/^0000(feff|00..)/.test(start)) return decodeUtf32(bytes, false);
  if (/^(fffe|..00)/.test(start)) return bytes.toString('utf16le');
  if (/^(feff|00)/.test(start)) return new TextDecoder('utf-16be').decode(bytes);
  if (isUtf8(bytes)) return bytes.toString('utf8');
  // One byte that was pasted into a UTF-8 file must not spoil the other names in it.
  return bytes.toString('latin1').replace(NOT_ASCII, (run) => {
    if (run.length > 1) return Buffer.from(run, 'latin1').toString('utf8');
    return WINDOWS_1252.charAt(run.charCodeAt(0) - 0x80) || run;
  });
}

function toLineFeeds(run: string): string {
  return run.endsWith('\n') ? '\n' : '\n'.repeat(run.length);
}

/** Where the first byte that is not UTF-8 stands. */
function placeOfStrayByte(file: string, bytes: Uint8Array): Place {
  const runs = Buffer.from(bytes).toString('latin1').matchAll(NOT_ASCII);
  for (const { 0: run, index } of runs) {
    const before = run.length === 1 && decodeText(bytes.subarray(0, index));
    if (before !== false) return placeAt(file, before, before.length);
  }
  return { file };
}

/** Text as an editor would show it, whichever encoding and line ending it was saved with. */
export function decodeText(bytes: Uint8Array): string {
  const text = decode(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
  // DOS editors end a file with Ctrl-Z.
  return (text.endsWith('\x1a') ? text.slice(0, -1) : text).replace(/^\ufeff+/, '').replace(/\r+\n?/g, toLineFeeds);
}

const READ_FAILURES: Readonly<Record<string, string>> = {
  ENOENT: 'it does not exist. Check the path.',
  EACCES: 'this user may not read it. Check its owner and mode, and those of its directories.',
  EISDIR: 'it is a directory. Name a file.',
};

export function readBytes(machine: Machine, file: string, limit: number): Uint8Array {
  let bytes: Uint8Array;
  try {
    bytes = machine.read(file, limit);
  } catch (error) {
    throw fatal({ file }, `cannot be read: ${READ_FAILURES[codeOf(error) ?? ''] ?? messageOf(error)}`);
  }
  if (bytes.length > limit)
    throw fatal({ file }, `is larger than the limit of ${limit / MEGABYTE} MB. Check that it is the right file.`);
  return bytes;
}

export function readText(machine: Machine, file: string, limit: number, problems?: Problems): string {
  const bytes = readBytes(machine, file, limit);
  const text = decodeText(bytes);
  if (text.startsWith('PK\x03\x04') && /\.(xlsx|ods|xlsm|numbers)$/i.test(file))
    throw fatal({ file }, "is in a spreadsheet's own format. Save it as CSV.");
  if (text.includes('\0'))
    throw fatal({ file }, 'is not a text file. Check that it is the right file, and save it as UTF-8.');
  if (!isUtf8(bytes) && !bytes.includes(0))
    problems?.warnings.add(
      placeOfStrayByte(file, bytes),
      'this is not UTF-8, and may be misread as Windows-1252. Save the file as UTF-8.',
    );
  return text;
}
