import type * as csvTypes from 'csv-parse/sync';
import { require } from '../common/require.js';
import { cleanCell } from './csv-cells.js';

const LONGEST_ROW = 1_000_000;

/** Calls `visit` with each row's cells and first line, up to the `lastLine` if one is given. */
export function readRows(
  text: string,
  separator: string,
  visit: (cells: string[], line: number, isOneLine: boolean) => void,
  lastLine = -1,
): void {
  const { parse } = require('csv-parse/sync') as typeof csvTypes;
  let line = 1;
  parse(text, {
    delimiter: separator,
    record_delimiter: '\n',
    ltrim: separator !== '\t',
    relax_column_count: true,
    relax_quotes: true,
    max_record_size: LONGEST_ROW,
    to_line: lastLine,
    on_record: (cells: string[], { lines }) => {
      visit(cells.map(cleanCell), line, line === lines);
      line = lines + 1;
      return null;
    },
  });
}

export function isHostCell(cell: string): boolean {
  return isAddressCell(cell) || /^[\w-]+(\.[\w-]+)*\.[a-z]{2,}$/i.test(cell);
}

/** An IP address, a network or a URL, which no title or header has for a cell. */
export function isAddressCell(cell: string): boolean {
  return /^(\d+(\.\d+){3}|[\da-f]*::[\da-f:]*|([\da-f]+:){7}[\da-f]+|[\da-f:]+::[\da-f:]*)(\/\d+)?($|[\s,;])|^https?:\/\//i.test(
    cell,
  );
}
