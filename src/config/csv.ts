import { codeOf, messageOf } from '../common/errors.js';
import { listOf, type Breathe } from '../common/lists.js';
import { isUnticked, readCell } from './csv-cells.js';
import { checkHeader, COLUMNS, nextHeader, separatorOf, type Keys } from './csv-header.js';
import { isAddressCell, isHostCell, readRows } from './csv-rows.js';
import { sectionFor } from './key-slips.js';
import type { Problems } from './problems.js';
import { together } from './repeats.js';
import { fatal, type Place, type Source } from './source.js';

const NO_HEADER =
  'has no header with a column of addresses. Start it with a row of keys, such as "Name,Network" or "Name,Destination".';
const QUOTES = 'Close it, and write a quote in a cell as "".';

interface Table {
  readonly headings: readonly string[];
  readonly keys: Keys;
  readonly separator: string;
}

export interface CsvOptions {
  readonly breathe: Breathe;
  /** Takes each `Network` for a `Destination`. */
  readonly asTargets?: boolean;
}

/** Two stray quotes, as ditto marks are, make one cell of all that lies between them. */
function hasSwallowedRow(cell: string, { keys, separator }: Table): boolean {
  const isRow = (line: string): boolean => {
    const cells = line.split(separator).map((it) => it.trim());
    return cells.length >= Math.max(2, keys.length - 1) && cells.some(isHostCell);
  };
  return cell.split('\n').some(isRow);
}

/** A sheet's numbering and checkboxes often run on below its last entry. But a host may be named `no` or `off`. */
function isFiller(cell: string, key: string | undefined): boolean {
  if (cell === '' || cell === '-') return true;
  if (key === undefined) return /^\d+$/.test(cell) || isUnticked(cell);
  return key !== 'Destination' && key !== 'Members' && key !== 'Name' && isUnticked(cell);
}

/** What keeps the row from being one monitor. */
function faultIn(cells: readonly string[], table: Table, isOneLine: boolean): string | undefined {
  const { headings, keys } = table;
  const has = (...wanted: string[]): boolean =>
    cells.some((cell, at) => cell !== '' && wanted.includes(keys[at] ?? ''));
  if (!isOneLine && cells.some((cell, at) => keys[at] !== 'Network' && hasSwallowedRow(cell, table)))
    return `a quote here takes in the rows below. ${QUOTES}`;
  if (cells.slice(keys.length).some((cell) => cell !== ''))
    return 'this row has more cells than the header. Quote a cell that holds the separator.';
  if (cells.some((cell, at) => headings[at] === '' && isAddressCell(cell)))
    return 'this row has an address in a column without a heading. Give the column one.';
  const kinds = [has('Network', 'Token'), has('Destination', 'Url'), has('Members')];
  return kinds.filter(Boolean).length > 1
    ? 'this row is more than one of a peer, a target and a group. Make two rows, or rename the column that is only a note.'
    : undefined;
}

function readMonitor(cells: readonly string[], keys: Keys, place: Place, problems: Problems): object {
  const monitor: Record<string, unknown> = {};
  cells.forEach((text, column) => {
    const key = keys[column];
    if (text === '' || key === undefined) return;
    try {
      const value = readCell(key, text, COLUMNS[key] ?? {});
      monitor[key] = key in monitor ? together(monitor[key], value) : value;
    } catch (error) {
      problems.errors.add(place, `${key}: ${messageOf(error)}`);
    }
  });
  if (monitor.Network !== undefined) monitor.Name ??= listOf(monitor.Network)[0];
  if (cells[0]?.startsWith('#') && keys[0] === 'Name')
    problems.warnings.add(
      place,
      'this row starts with #, and is watched all the same. To stop that, delete it or set Paused.',
    );
  return monitor;
}

/** Takes a sheet's rows one by one. Each header starts a new table. */
class Sheet {
  readonly document: Record<string, object[]> = {};
  readonly lines: Record<string, number[]> = {};
  readonly #separator: string;
  readonly #problems: Problems;
  readonly #asTargets: boolean;
  #table: Table | undefined;
  #warnedOf: Table | undefined;

  constructor(separator: string, problems: Problems, asTargets = false) {
    this.#separator = separator;
    this.#problems = problems;
    this.#asTargets = asTargets;
  }

  take(cells: readonly string[], place: Place & { line: number }, isOneLine: boolean): void {
    const filled = cells.filter((cell) => cell !== '');
    const isComment = /^#(\s|#|$)/.test(cells[0] ?? '') || (filled.length === 1 && cells[0]?.startsWith('#'));
    const keys = filled.length > 0 ? nextHeader(cells, this.#table?.keys) : undefined;
    if (keys) return this.#startTable(cells, keys, place);
    if (filled.length === 0) return;
    if (isComment && !cells.some(isHostCell)) return this.#skipComment(cells, place);
    if (this.#table) return this.#takeMonitor(cells, this.#table, place, isOneLine);
    // Otherwise it is a title.
    if (filled.length > 1 && cells.some(isHostCell))
      this.#problems.errors.add(place, 'this row has an address, but no header above it. Move it below one.');
  }

  #skipComment(cells: readonly string[], place: Place): void {
    if (/^[\w-]+$/.test(cells[this.#table?.keys.indexOf('Destination') ?? -1] ?? ''))
      this.#problems.warnings.add(
        place,
        'this row is taken for a comment. If it is a target, start its name without "# ".',
      );
  }

  #startTable(headings: readonly string[], keys: Keys, place: Place): void {
    checkHeader(headings, keys, place, this.#problems);
    const asMeant = keys.map((key) => (this.#asTargets && key === 'Network' ? 'Destination' : key));
    this.#table = { headings, keys: asMeant, separator: this.#separator };
  }

  /** Once for a table. */
  #warnOfHeadlessCell(cells: readonly string[], table: Table, place: Place): void {
    const cell = cells.find((it, column) => table.headings[column] === '' && !isFiller(it, undefined));
    if (cell === undefined || this.#warnedOf === table) return;
    this.#warnedOf = table;
    this.#problems.warnings.add(
      place,
      'a cell here is in a column without a heading, and is ignored. Give the column a key, or # for notes.',
    );
  }

  #takeMonitor(cells: readonly string[], table: Table, place: Place & { line: number }, isOneLine: boolean): void {
    if (cells.every((cell, column) => isFiller(cell, table.keys[column]))) return;
    const fault = faultIn(cells, table, isOneLine);
    if (fault) return this.#problems.errors.add(place, fault);
    this.#warnOfHeadlessCell(cells, table, place);
    const monitor = readMonitor(cells, table.keys, place, this.#problems);
    if (Object.keys(monitor).length === 0) {
      const list = cells.some(isHostCell) ? this.#problems.errors : this.#problems.warnings;
      return list.add(place, 'this row has cells only in columns that are ignored. Move them, or delete it.');
    }
    const section = sectionFor(monitor) ?? (table.keys.includes('Destination') ? 'Targets' : 'Peers');
    (this.document[section] ??= []).push(monitor);
    (this.lines[section] ??= []).push(place.line);
  }
}

/** A row is a peer, unless it has a `Destination`, a `Url` or `Members`. */
export function readCsv(file: string, text: string, problems: Problems, { breathe, asTargets }: CsvOptions): Source {
  const separator = separatorOf(text);
  if (separator === undefined) throw fatal({ file }, NO_HEADER);
  const sheet = new Sheet(separator, problems, asTargets);
  let nextLine = 1;
  try {
    readRows(text, separator, (cells, line, isOneLine) => {
      nextLine = line + 1;
      if (line % 1024 === 0) breathe();
      sheet.take(cells, { file, line }, isOneLine);
    });
  } catch (error) {
    if (!codeOf(error)?.includes('CSV_')) throw error;
    throw fatal({ file, line: nextLine }, `a quote here is never closed. ${QUOTES}`);
  }
  const { document, lines } = sheet;
  if (Object.keys(document).length === 0) problems.warnings.add({ file }, 'has no rows below its header.');
  return {
    document,
    locate: (paths) => paths.map(([section = '', row = 0]) => ({ file, line: lines[section]?.[Number(row)] })),
    asWritten: (path) => path.slice(2),
  };
}
