import { singleLine } from '../common/text.js';

let isWatchingOutput = false;

/** Says whether the reader is keeping up. */
export function write(text: string): boolean {
  // A reader such as `head` may leave at any time, which is no error.
  if (!isWatchingOutput) process.stdout.on('error', () => process.exit());
  isWatchingOutput = true;
  return process.stdout.write(text);
}

export function print(text: string): void {
  write(`${text}\n`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, undefined, 2));
}

export function printError(text: string): void {
  process.stderr.write(`${text}\n`);
}

/** Aligned columns; the first row is the heading. */
export function printTable(rows: readonly (readonly string[])[]): void {
  const cells = rows.map((row) => row.map(singleLine));
  const widths = (cells[0] ?? []).map((_, column) =>
    Math.min(
      48,
      cells.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0),
    ),
  );
  print(
    cells
      .map((row) =>
        row
          .map((cell, column) => cell.padEnd(widths[column] ?? 0))
          .join('  ')
          .trimEnd(),
      )
      .join('\n'),
  );
}

/** Ends the process once its output has left, or after `patience` if nobody reads it. */
export function exitSoon(code: number, patience = 200): void {
  if (patience < Infinity) setTimeout(() => process.exit(code), patience);
  process.stdout.on('error', () => process.exit(code));
  process.stdout.write('', () => process.exit(code));
}
