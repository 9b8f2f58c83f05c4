import { fatal, type Place } from '../source.js';

export interface IniValue {
  readonly text: string;
  readonly place: Place;
  /** Whether a comment cut an unquoted value short. */
  readonly wasCut: boolean;
}

export interface IniSection {
  readonly label: string;
  readonly place: Place;
  /** By key, in lower case. */
  readonly values: Map<string, IniValue>;
}

const LONGEST_LINE = 64 * 1024;

/** Backslashes are kept, as ICMPmonitor keeps them. That, repeated labels and line numbers rule out the INI libraries. */
function readValue(written: string, place: Place): IniValue {
  const mark = written.charAt(0);
  if (mark !== '"' && mark !== "'") {
    const [text = '', comment] = written.split(/[#;]/, 2);
    return { text: text.trim(), place, wasCut: comment !== undefined && !/(^|\s)$/.test(text) };
  }
  const closers = [...written.matchAll(new RegExp(`${mark}(?=\\s*(?:[#;]|$))`, 'g'))]
    .map(({ index }) => index)
    .filter((index) => index > 0);
  const end = closers.find((index) => written[index - 1] !== '\\') ?? closers.at(-1);
  if (end === undefined) throw fatal(place, `this value is never closed. End it with ${mark}.`);
  return { text: written.slice(1, end), place, wasCut: false };
}

export function parseIni(file: string, text: string): IniSection[] {
  const sections: IniSection[] = [];
  const lines = text.split('\n');
  for (let index = 0; index < lines.length; index++) {
    const place = { file, line: index + 1 };
    let line = lines[index]?.trim() ?? '';
    if (/^([#;]|$)/.test(line)) continue;
    while (line.endsWith('\\') && index + 1 < lines.length && line.length <= LONGEST_LINE)
      line = line.slice(0, -1) + lines[++index]?.trimEnd();
    if (line.length > LONGEST_LINE)
      throw fatal(place, `is longer than the limit of ${LONGEST_LINE} characters. Move a long command into a script.`);
    const label = /^\[(.*?)\]\s*(?:[#;].*)?$/s.exec(line)?.[1];
    const equals = line.indexOf('=');
    const section = sections.at(-1);
    if (label !== undefined) sections.push({ label: label.trim(), place, values: new Map() });
    else if (equals <= 0)
      throw fatal(
        place,
        'is neither a [section] nor "key = value". Correct it, or start it with # to make it a comment.',
      );
    else if (!section) throw fatal(place, 'comes before any section. Put a line such as [My host] above it.');
    else
      section.values.set(line.slice(0, equals).trim().toLowerCase(), readValue(line.slice(equals + 1).trim(), place));
  }
  return sections;
}
