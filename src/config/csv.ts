import { codeOf, messageOf } from '../common/errors.js';
import { listOf, type Breathe } from '../common/lists.js';
import { readCell } from './csv-cells.js';
import { checkHeader, COLUMNS, nextHeader, separatorOf, type Keys } from './csv-header.js';
import { isAddressCell, readRows } from './csv-rows.js';
import { sectionFor } from './key-slips.js';
import type { Problems } from './problems.js';
import { together } from './repeats.js';
import { fatal, type Place, type Source } from './source.js';

const NO_HEADER =
  'has no header with a column of addresses. Start it with a row of keys, such as "Name,Network" or "Name,Destination".';
const QUOTES = 'Close it, and write a quote in a cell as "".';

interface Table {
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
    return (
      cells.length >= Math.max(2, keys.length - 1) &&
      cells.some((it) => isAddressCell(it) || /^[\w-]+\.[\w.-]+$/.test(it))
    );
  };
  return cell.split('\n').some(isRow);
}

/** What keeps the row from being one monitor. */
function faultIn(cells: readonly string[], table: Table, isOneLine: boolean): string | undefined {
  const { keys } = table;
  const has = (...wanted: string[]): boolean =>
    cells.some((cell, at) => cell !== '' && wanted.includes(keys[at] ?? ''));
  if (!isOneLine && cells.some((cell, at) => keys[at] !== 'Network' && hasSwallowedRow(cell, table)))
    return `a quote here takes in the rows below. ${QUOTES}`;
  if (cells.slice(keys.length).some((cell) => cell !== ''))
    return 'this row has more cells than the header. Quote a cell that holds the separator.';
  return has('Network', 'Token') && has('Destination', 'Url')
    ? 'this row is both a peer and a target. Make two rows, or rename the column that is only a note.'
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

/** A row is a peer, unless it has a `Destination`, a `Url` or `Members`. Each header starts a new table. */
export function readCsv(file: string, text: string, problems: Problems, { breathe, asTargets }: CsvOptions): Source {
  const separator = separatorOf(text);
  if (separator === undefined) throw fatal({ file }, NO_HEADER);
  const document: Record<string, object[]> = {};
  const lines: Record<string, number[]> = {};
  let keys: Keys | undefined;
  let nextLine = 1;
  const visit = (cells: string[], line: number, isOneLine: boolean): void => {
    const place = { file, line };
    nextLine = line + 1;
    if (line % 1024 === 0) breathe();
    if (cells.every((cell) => cell === '')) return;
    const header = nextHeader(cells, keys);
    if (header) {
      checkHeader(cells, header, place, problems);
      return void (keys = header.map((key) => (asTargets && key === 'Network' ? 'Destination' : key)));
    }
    const hasAddress = cells.some(isAddressCell);
    if (!keys && hasAddress && cells.filter(Boolean).length > 1)
      problems.errors.add(place, 'this row has an address, but no header above it. Move it below one.');
    const isComment = cells[0]?.startsWith('#') && !hasAddress && !cells.slice(1).some((it) => /^\S+\.\S+$/.test(it));
    if (!keys || isComment) return;

    const fault = faultIn(cells, { keys, separator }, isOneLine);
    if (fault) return problems.errors.add(place, fault);
    const monitor = readMonitor(cells, keys, place, problems);
    if (Object.keys(monitor).length === 0) return;
    const section = sectionFor(monitor) ?? (keys.includes('Destination') ? 'Targets' : 'Peers');
    (document[section] ??= []).push(monitor);
    (lines[section] ??= []).push(line);
  };
  try {
    readRows(text, separator, visit);
  } catch (error) {
    if (!codeOf(error)?.includes('CSV_')) throw error;
    throw fatal({ file, line: nextLine }, `a quote here is never closed. ${QUOTES}`);
  }
  if (Object.keys(document).length === 0) problems.warnings.add({ file }, 'has no rows below its header.');
  return {
    document,
    locate: (paths) => paths.map(([section = '', row = 0]) => ({ file, line: lines[section]?.[Number(row)] })),
    asWritten: (path) => path.slice(2),
  };
}
