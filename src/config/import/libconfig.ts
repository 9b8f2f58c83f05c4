import { quote } from '../../common/text.js';
import { fatal, type Place } from '../source.js';
import type { Token } from './libconfig-tokens.js';

export type Settings = Map<string, Setting>;

export interface Setting {
  readonly value: string | number | boolean | Setting[] | Settings;
  readonly place: Place;
}

const DEEPEST_NESTING = 32;

/** Reads libconfig's syntax. Names come back in lower case. */
export function parseLibconfig(tokens: readonly Token[]): Settings {
  let position = 0;
  const peek = (): Token => tokens[position] ?? { kind: 'end', value: '', place: tokens.at(-1)?.place ?? { file: '' } };
  const take = (): Token => {
    const token = peek();
    position++;
    return token;
  };
  const accept = (marks: string): boolean => peek().kind === 'mark' && marks.includes(peek().value) && ++position > 0;
  const unexpected = ({ kind, value, place }: Token, wanted: string): Error =>
    fatal(
      place,
      `${wanted} is expected here, not ${kind === 'end' ? 'the end of the file' : kind === 'text' ? 'text' : quote(value)}. Check the quotes, commas and brackets before it.`,
    );

  function readSettings(depth: number): Settings {
    const settings: Settings = new Map();
    while (depth === 0 ? peek().kind !== 'end' : !accept('}')) {
      const name = take();
      if (name.kind !== 'word')
        throw unexpected(name, depth === 0 ? 'the name of a setting' : 'the name of a setting, or "}",');
      if (!accept('=:')) throw unexpected(peek(), '"="');
      if (settings.has(name.value.toLowerCase()))
        throw fatal(name.place, `${quote(name.value)} is given twice. Remove one.`);
      settings.set(name.value.toLowerCase(), { value: readValue(depth), place: name.place });
      accept(';,');
    }
    return settings;
  }

  function readList(closer: string, depth: number): Setting[] {
    const items: Setting[] = [];
    while (!accept(closer)) {
      items.push({ place: peek().place, value: readValue(depth) });
      if (!accept(',') && peek().value !== closer) throw unexpected(peek(), `"," or "${closer}"`);
    }
    return items;
  }

  function readValue(depth: number): Setting['value'] {
    if (depth === DEEPEST_NESTING)
      throw fatal(
        peek().place,
        `is nested more than ${DEEPEST_NESTING} levels deep. Check for missing closing brackets.`,
      );
    if (accept('{')) return readSettings(depth + 1);
    if (accept('(')) return readList(')', depth + 1);
    if (accept('[')) return readList(']', depth + 1);
    const token = take();
    if (token.kind === 'number')
      return (token.value.startsWith('-') ? -1 : 1) * Number(token.value.replace(/^[-+]/, ''));
    if (token.kind === 'word' && /^(true|false)$/i.test(token.value)) return token.value.length === 4;
    if (token.kind !== 'text') throw unexpected(token, 'a number, a list or text in double quotes');
    let text = token.value;
    while (peek().kind === 'text') text += take().value;
    return text;
  }

  return readSettings(0);
}
