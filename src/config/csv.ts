import type * as csvTypes from 'csv-parse/sync';
import { codeOf } from '../common/errors.js';
import { listOf, type Breathe } from '../common/lists.js';
import { require } from '../common/require.js';
import { quote } from '../common/text.js';
import { cleanCell, readCell } from './csv-cells.js';
import { matters, meantKey, sectionFor } from './key-slips.js';
import { spell } from './normalise.js';
import type { Problems } from './problems.js';
import { together } from './repeats.js';
import { schema, type SchemaNode } from './schema.js';
import { fatal, fold, type Place, type Source } from './source.js';
import { suggestion } from './suggest.js';

const SEPARATORS = [',', ';', '\t', '|'];
/** The header must be among the first rows. */
const MOST_ABOVE_HEADER = 50;
const LONGEST_ROW = 1_000_000;
const { Peers, Targets, Groups } = schema.properties;
const COLUMNS: Readonly<Record<string, SchemaNode>> = {
  ...Groups.items.properties,
  ...Targets.items.properties,
  ...Peers.items.properties,
};
const ADDRESS_COLUMNS = ['Network', 'Token', 'Destination', 'Url', 'Members'];
const LIST_COLUMNS = ['Network', 'Tags', 'Depends', 'Members', 'Webhook'];
/** For a sheet that has no column of the key's own name. */
const USUAL_HEADINGS: readonly (readonly [RegExp, string])[] = [
  [/^(ip|ipv[46]|(ip)?addr(ess)?|cidr|subnet)$/, 'Network'],
  [/^(host|device)(name)?$/, 'Name'],
  [/^tag$/, 'Tags'],
];

interface Header {
  readonly separator: string;
  readonly line: number;
  readonly cells: readonly string[];
  /** For each column; undefined if it is no key. */
  readonly keys: readonly (string | undefined)[];
}

/** Calls `visit` with each row's cells and first line. */
function readRows(text: string, separator: string, visit: (cells: string[], line: number) => void, most = -1): void {
  const { parse } = require('csv-parse/sync') as typeof csvTypes;
  let line = 1;
  parse(text, {
    delimiter: separator,
    record_delimiter: '\n',
    ltrim: separator !== '\t',
    relax_column_count: true,
    relax_quotes: true,
    max_record_size: LONGEST_ROW,
    to_line: most,
    on_record: (cells: string[], { lines }) => {
      visit(cells.map(cleanCell), line);
      line = lines + 1;
      return null;
    },
  });
}

function keysOf(cells: readonly string[]): (string | undefined)[] {
  const headings = cells.map((cell) => fold(cell).replace(/^#|\s/g, ''));
  const keys = headings.map((heading) => spell(heading, COLUMNS));
  // "Address" may be the street's, so an IP column goes first.
  const isStreet = (heading: string): boolean =>
    heading.startsWith('addr') && (headings.some((it) => it.startsWith('ip')) || keys.some(isAddressColumn));
  const usual = (heading: string): string | undefined =>
    USUAL_HEADINGS.find(([pattern, key]) => pattern.test(heading) && !keys.includes(key) && !isStreet(heading))?.[1];
  const hasDestination = keys.includes('Destination');
  return headings.map((heading, column) => {
    const key = keys[column] ?? usual(heading);
    return key === 'Network' && keys[column] === undefined && hasDestination ? undefined : key;
  });
}

function isAddressColumn(key: string | undefined): boolean {
  return ADDRESS_COLUMNS.includes(key ?? '');
}

/** The row that names the most keys, by whichever separator makes it so. */
function findHeader(text: string): Header | undefined {
  const headers: Header[] = [];
  for (const separator of SEPARATORS) {
    const consider = (cells: string[], line: number): void => {
      const keys = keysOf(cells);
      if (keys.some(isAddressColumn)) headers.push({ separator, line, cells, keys });
    };
    try {
      readRows(text, separator, consider, MOST_ABOVE_HEADER);
    } catch {
      // With the wrong separator, quotes need not match.
    }
  }
  const known = ({ keys }: Header): number => keys.filter(Boolean).length;
  return headers.sort((left, right) => known(right) - known(left) || left.line - right.line)[0];
}

function checkHeader({ cells, keys, line }: Header, file: string, problems: Problems): void {
  const [place, names] = [{ file, line }, Object.keys(COLUMNS)];
  cells.forEach((cell, column) => {
    const key = keys[column];
    const meant = key === undefined ? meantKey(cell, names) : undefined;
    if (key !== undefined && keys.indexOf(key) < column && !LIST_COLUMNS.includes(key))
      problems.errors.add(place, `two columns stand for ${key}. Remove or rename ${quote(cell)}.`);
    else if (meant !== undefined && matters(meant))
      problems.errors.add(place, `the column ${quote(cell)} is no key. Did you mean ${quote(meant)}?`);
    else if (key === undefined && cell !== '')
      problems.warnings.add(place, `the column ${quote(cell)} is no key, and is ignored.${suggestion(cell, names)}`);
  });
}

function readMonitor(cells: readonly string[], { keys }: Header, place: Place, problems: Problems): object {
  const monitor: Record<string, unknown> = {};
  cells.forEach((text, column) => {
    const key = keys[column];
    if (text !== '' && column >= keys.length)
      problems.errors.add(place, 'this row has more cells than the header. Quote a cell that holds the separator.');
    if (text === '' || key === undefined) return;
    try {
      const value = readCell(key, text, COLUMNS[key] ?? {});
      monitor[key] = key in monitor ? together(monitor[key], value) : value;
    } catch (error) {
      problems.errors.add(place, `${key}: ${(error as Error).message}`);
    }
  });
  if (monitor.Network !== undefined) monitor.Name ??= listOf(monitor.Network)[0];
  return monitor;
}

/** A row is a peer, unless it has a `Destination`, a `Url` or `Members`. */
export function readCsv(file: string, text: string, problems: Problems, breathe: Breathe): Source {
  const header = findHeader(text);
  if (!header)
    throw fatal({ file }, 'has no header. Start it with a row of keys, such as "Name,Network" or "Name,Destination".');
  checkHeader(header, file, problems);
  const document: Record<string, object[]> = {};
  const lines: Record<string, number[]> = {};
  let nextLine = header.line;
  const visit = (cells: string[], line: number): void => {
    nextLine = line + 1;
    if (line % 1024 === 0) breathe();
    const isComment = cells[0]?.startsWith('#') && cells.slice(1).every((cell) => cell === '');
    if (line <= header.line || isComment || String(cells) === String(header.cells)) return;
    const monitor = readMonitor(cells, header, { file, line }, problems);
    if (Object.keys(monitor).length === 0) return;
    const section = sectionFor(monitor) ?? (header.keys.includes('Destination') ? 'Targets' : 'Peers');
    (document[section] ??= []).push(monitor);
    (lines[section] ??= []).push(line);
  };
  try {
    readRows(text, header.separator, visit);
  } catch (error) {
    if (!codeOf(error)?.includes('CSV_')) throw error;
    throw fatal({ file, line: nextLine }, 'a quote here is never closed. Close it, and write a quote in a cell as "".');
  }
  if (Object.keys(document).length === 0) problems.warnings.add({ file }, 'has no rows below its header.');
  return {
    document,
    locate: (paths) => paths.map(([section = '', row = 0]) => ({ file, line: lines[section]?.[Number(row)] })),
    asWritten: (path) => path.slice(2),
  };
}
