import type * as jsoncTypes from 'jsonc-parser';
import type { Breathe } from '../common/lists.js';
import { require } from '../common/require.js';
import type { Problems } from './problems.js';
import { fatal, fold, formatPlace, placeAt, type Path, type Place, type Repeat, type Source } from './source.js';
import { UsageError } from '../common/errors.js';

const { visit, printParseErrorCode } = require('jsonc-parser') as typeof jsoncTypes;

const DEEPEST_NESTING = 32;
const MOST_SYNTAX_ERRORS = 10;
const OPTIONS = { allowTrailingComma: true };

const SYNTAX_ERRORS: Readonly<Record<string, string>> = {
  CommaExpected: 'a comma is missing before this. Add one after the previous value.',
  ColonExpected: 'a colon is missing. Add one after the key.',
  ValueExpected: 'a value is missing here. Add one, remove a stray comma, or look for a missing "{" before this.',
  PropertyNameExpected: 'a key is expected here. Write it in straight double quotes.',
  CloseBraceExpected: 'an object is never closed. Add the missing "}".',
  CloseBracketExpected: 'a list is never closed. Add the missing "]".',
  EndOfFileExpected: 'there is text after the end of the configuration. Remove it, or an extra "}" before it.',
  InvalidSymbol: 'this is not JSON. Put keys and text in straight double quotes, and start comments with //.',
  UnexpectedEndOfString: 'this text is never closed. Add the missing double quote.',
  UnexpectedEndOfComment: 'this comment is never closed. Add the missing "*/".',
  InvalidEscapeCharacter: 'this text has an unknown escape. Write a backslash as "\\\\".',
  InvalidCharacter: 'this text holds a control character. Write a tab as "\\t" and a new line as "\\n".',
};

type Container = Record<string, unknown> | unknown[];

/** Reads JSON with comments and trailing commas. */
export function readJson(file: string, text: string, problems: Problems, breathe: Breathe): Source {
  const root: unknown[] = [];
  const open: Container[] = [root];
  const syntaxErrors: { place: Place; code: string }[] = [];
  const repeats = new Map<object, Repeat>();
  let key = '';
  let values = 0;

  const store = (value: unknown): void => {
    const container = open.at(-1) ?? root;
    if (Array.isArray(container)) container.push(value);
    else if (key !== '__proto__') container[key] = value;
    if (repeats.size > 0) repeats.get(container)?.entries.push([key, value]);
    if (++values % 4096 === 0) breathe();
  };
  const enter = (container: Container, offset: number): void => {
    if (open.length > DEEPEST_NESTING) {
      throw fatal(
        placeAt(file, text, offset),
        `is nested more than ${DEEPEST_NESTING} levels deep. Check for missing closing brackets.`,
      );
    }
    store(container);
    open.push(container);
  };
  const explain = (code: string): string =>
    SYNTAX_ERRORS[code] ?? 'this is not a valid JSON value. Check its spelling.';
  const giveUp = (): UsageError =>
    new UsageError(syntaxErrors.map(({ place, code }) => `${formatPlace(place)}: ${explain(code)}`).join('\n'));

  visit(
    text,
    {
      onObjectBegin: (offset) => enter({}, offset),
      onArrayBegin: (offset) => enter([], offset),
      onObjectEnd: () => void open.pop(),
      onArrayEnd: () => void open.pop(),
      // V8 keeps a longer piece of text as a view of the whole file, which would then stay in memory.
      onLiteralValue: (value: unknown) =>
        store(typeof value === 'string' && value.length > 12 ? Buffer.from(value).toString() : value),
      onObjectProperty: (name, _offset, _length, line, column) => {
        key = name;
        const object = open.at(-1) ?? root;
        if (!Object.hasOwn(object, name) || repeats.has(object)) return;
        const place = { file, line: line + 1, column: column + 1 };
        repeats.set(object, { entries: Object.entries(object), key, place });
      },
      onError: (error, _offset, _length, line, column) => {
        const code = printParseErrorCode(error);
        const previous = syntaxErrors.at(-1);
        // One slip makes the parser stumble several times on the same line.
        if (previous?.place.line === line + 1 && previous.code !== 'CommaExpected') return;
        if (syntaxErrors.push({ place: { file, line: line + 1, column: column + 1 }, code }) === MOST_SYNTAX_ERRORS)
          throw giveUp();
      },
    },
    OPTIONS,
  );

  // After a missing comma the meaning is still clear, so the values can be checked in the same run.
  if (syntaxErrors.some(({ code }) => code !== 'CommaExpected')) throw giveUp();
  for (const { place, code } of syntaxErrors) problems.errors.add(place, explain(code));
  return { document: root[0], repeats, locate: (paths) => locate(file, text, paths, breathe) };
}

/** Positions are found in a second pass, so that a clean file of a million peers pays nothing for them. */
function locate(file: string, text: string, paths: readonly Path[], breathe: Breathe): Place[] {
  const keyOf = (path: Path): string => fold(path.join('\n'));
  const ancestry = (path: Path): string[] => [...path.map((_, index) => keyOf(path.slice(0, path.length - index))), ''];
  const wanted = new Set(paths.flatMap(ancestry));
  const found = new Map<string, Place>();
  // How deep the reader is inside a value that holds nothing wanted. jsonc-parser's own skipping loses count of lists.
  let skipped = 0;
  let containers = 0;
  const note = (pathOf: () => Path, line: number, column: number, isKey = false): boolean => {
    const path = skipped === 0 && pathOf();
    if (!path || !wanted.has(keyOf(path))) return false;
    // A member of an object is placed at its key.
    if (isKey || typeof path.at(-1) !== 'string') found.set(keyOf(path), { file, line: line + 1, column: column + 1 });
    return true;
  };
  const onBegin = (_offset: number, _length: number, line: number, column: number, pathOf: () => Path): void => {
    if (++containers % 1024 === 0) breathe();
    if (!note(pathOf, line, column)) skipped++;
  };
  const onEnd = (): void => void (skipped = Math.max(0, skipped - 1));
  visit(
    text,
    {
      onObjectBegin: onBegin,
      onArrayBegin: onBegin,
      onObjectEnd: onEnd,
      onArrayEnd: onEnd,
      onLiteralValue: (_value, _offset, _length, line, column, pathOf) => void note(pathOf, line, column),
      onObjectProperty: (name, _offset, _length, line, column, pathOf) =>
        void note(() => [...pathOf(), name], line, column, true),
    },
    OPTIONS,
  );
  return paths.map(
    (path) =>
      ancestry(path)
        .map((key) => found.get(key))
        .find(Boolean) ?? { file },
  );
}
