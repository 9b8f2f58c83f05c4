import { csvCell, csvText } from '../common/csv.js';
import { singleLine } from '../common/text.js';
import type { LogAction } from '../config/model.js';
import type { Context } from './context.js';
import { fill } from './placeholders.js';
import { placeOf, withFile } from './safe-file.js';

function escapeForCsv(value: string, before: string): string {
  const isInQuotes = before.split('"').length % 2 === 0;
  return (isInQuotes ? csvText : csvCell)(singleLine(value));
}

export function appendToLog({ path, message, header }: LogAction, { values, account }: Context): Promise<void> {
  const line = (template: string): string =>
    `${fill(template, values, /\.csv$/i.test(path) ? escapeForCsv : singleLine).replace(/\n$/, '')}\n`;
  return withFile(placeOf(path, values), 'write', account, (file, size) =>
    file.appendFile((size === 0 && header ? line(header) : '') + line(message)),
  );
}
