import { isUtf8 } from 'node:buffer';
import { codeOf, messageOf } from '../common/errors.js';
import type { Problems } from './problems.js';
import { fatal, placeAt, type Machine } from './source.js';

export const MEGABYTE = 1024 * 1024;

// Node 20's TextDecoder reads Windows-1252 as Latin-1, which differs in these 32 characters.
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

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
  if (start.startsWith('efbbbf') || isUtf8(bytes)) return bytes.toString('utf8');
  return bytes
    .toString('latin1')
    .replace(/[\x80-\x9f]/g, (character) => WINDOWS_1252.charAt(character.charCodeAt(0) - 0x80));
}

/** Text as an editor would show it, whichever encoding and line ending it was saved with. */
export function decodeText(bytes: Uint8Array): string {
  const text = decode(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
  // DOS editors end a file with Ctrl-Z.
  return (text.endsWith('\x1a') ? text.slice(0, -1) : text).replace(/^\ufeff+/, '').replace(/\r+\n|\r/g, '\n');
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
  if (text.includes('\0'))
    throw fatal({ file }, 'is not a text file. Check that it is the right file, and save it as UTF-8.');
  // Western text rarely has two such bytes together. Other code pages, and damaged UTF-8, have them everywhere.
  const isGuess = !isUtf8(bytes) && !bytes.includes(0) && /[^\0-\x7f]{2}|\ufffd/.exec(text);
  if (isGuess)
    problems?.warnings.add(
      placeAt(file, text, isGuess.index),
      'this is not UTF-8, and may be misread as Windows-1252. Save the file as UTF-8.',
    );
  return text;
}
