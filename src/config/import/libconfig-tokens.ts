import { dirname, resolve } from 'node:path';
import { messageOf } from '../../common/errors.js';
import { quote } from '../../common/text.js';
import { fatal, type Machine, type Place } from '../source.js';
import { decodeText, MEGABYTE, readText } from '../text-file.js';

export interface Token {
  readonly kind: 'text' | 'number' | 'word' | 'mark' | 'end';
  readonly value: string;
  readonly place: Place;
}

export const LARGEST_SRD_FILE = 4 * MEGABYTE;
const DEEPEST_INCLUDE = 10;
const MOST_INCLUDES = 100;

const SKIPPED = /\s+|(?:#|\/\/).*|\/\*[^]*?\*\//y;
const PATTERNS = [
  ['text', /"([^"\\]*(?:\\[^][^"\\]*){0,10000})"/y],
  ['number', /([-+]?(?:0x[\da-f]+|(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?))L{0,2}/iy],
  ['word', /(@include|[a-z*][\w*-]*)/iy],
  ['mark', /([=:;,(){}[\]])/y],
] as const;
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t', f: '\f', '"': '"', '\\': '\\' };

/** As in libconfig, an unknown escape keeps its backslash. */
function unescape(text: string): string {
  return text.replace(/((?:\\x[\da-fA-F]{2})+)|\\([^])/g, (whole, bytes?: string, letter?: string) => {
    if (bytes === undefined) return ESCAPES[letter ?? ''] ?? whole;
    // The leading characters keep a short run of bytes from being mistaken for UTF-16.
    return decodeText(Buffer.from(`20202020${bytes.replaceAll('\\x', '')}`, 'hex')).slice(4);
  });
}

function scan(file: string, text: string): Token[] {
  const tokens: Token[] = [];
  let [offset, line, lineStart] = [0, 1, 0];
  const match = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = offset;
    const found = pattern.exec(text);
    for (const end = offset + (found?.[0].length ?? 0); offset < end; offset++)
      if (text[offset] === '\n') [line, lineStart] = [line + 1, offset + 1];
    return found;
  };
  for (;;) {
    while (match(SKIPPED));
    const place = { file, line, column: offset - lineStart + 1 };
    if (offset === text.length) return [...tokens, { kind: 'end', value: '', place }];
    const isRead = PATTERNS.some(([kind, pattern]) => {
      const value = match(pattern)?.[1];
      return value !== undefined && tokens.push({ kind, value: kind === 'text' ? unescape(value) : value, place });
    });
    if (isRead) continue;
    if (text[offset] === '"') throw fatal(place, 'this text is never closed. Add the missing double quote.');
    throw fatal(
      place,
      text.startsWith('/*', offset)
        ? 'this comment is never closed. Add the missing "*/".'
        : `${quote(text.charAt(offset))} cannot stand here. Put text in straight double quotes.`,
    );
  }
}

/** The tokens of a file and of all that it includes, whose paths are added to `included`. */
export function tokenise(file: string, text: string, machine: Machine, included: Set<string>): Token[] {
  let includes = 0;
  const expand = (tokens: readonly Token[], depth: number): Token[] =>
    tokens.flatMap((token, index) => {
      const isDirective = (candidate: Token | undefined): boolean =>
        candidate?.kind === 'word' && candidate.value.startsWith('@');
      if (isDirective(tokens[index - 1]) || (token.kind === 'end' && depth > 0)) return [];
      if (!isDirective(token)) return token;
      const name = tokens[index + 1];
      if (name?.kind !== 'text') throw fatal(token.place, '@include needs a file name. Add one in double quotes.');
      if (depth === DEEPEST_INCLUDE || ++includes > MOST_INCLUDES) {
        throw fatal(
          token.place,
          `includes go more than ${DEEPEST_INCLUDE} deep, or number more than ${MOST_INCLUDES}. Check for a file that includes itself.`,
        );
      }
      const path = resolve(dirname(token.place.file), name.value);
      included.add(path);
      let content: string;
      try {
        content = readText(machine, path, LARGEST_SRD_FILE / 16);
      } catch (error) {
        throw fatal(token.place, messageOf(error));
      }
      return expand(scan(path, content), depth + 1);
    });
  return expand(scan(file, text), 0);
}
