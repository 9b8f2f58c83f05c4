import { csvCell, csvText } from '../../common/csv.js';
import { UsageError } from '../../common/errors.js';
import { someOf } from '../../common/text.js';
import { separatorOf } from '../../config/csv-header.js';
import type { Exported } from '../../daemon/peers/export.js';
import { ask, type ControlFlags } from '../control.js';
import { print, printError, printJson } from '../output.js';

/** A list is joined with commas, unless one of its items would then be split. */
function cellOf(key: string, value: unknown): string {
  if (value === undefined) return '';
  const isList = ['Network', 'Tags', 'Depends'].includes(key);
  const items = isList ? ([value].flat() as string[]) : [];
  if (isList && items.length > 0 && items.every((it) => /^[^[{\n,;|][^\n,;|]*$/.test(it))) return items.join(', ');
  return typeof value === 'string' && !isList ? value : JSON.stringify(isList ? items : value);
}

function printCsv(peers: readonly object[], separator = ','): void {
  const keys = [...new Set(['Name', 'Network', ...peers.flatMap(Object.keys)])];
  const cell = (text: string): string => (text.includes(separator) ? `"${csvText(text)}"` : csvCell(text));
  print(keys.join(separator));
  for (const peer of peers) print(keys.map((key) => cell(cellOf(key, Reflect.get(peer, key)))).join(separator));
}

export async function run(flags: ControlFlags & { csv?: boolean }): Promise<number> {
  if (flags.json && flags.csv) throw new UsageError('--json and --csv cannot be combined. Choose one.');
  const { Peers, withoutToken, overwritten } = await ask<Exported>(flags, 'GET', '/export');
  if (withoutToken.length > 0)
    printError(`warning: ${someOf(withoutToken)} left out. Only the node that a peer was added on has its token.`);
  if (overwritten)
    printError('An included file is being overwritten, so the export begins with what that had at the last reload.');
  if (overwritten?.isCsv) {
    // Its notes and other columns stay, and the new peers are a table of their own.
    print(overwritten.text.trimEnd().replace(/\r\n?/g, '\n'));
    if (Peers.length > 0) printCsv(Peers, separatorOf(overwritten.text));
  } else if (overwritten)
    printJson({ ...overwritten.document, Peers: [...(overwritten.document.Peers ?? []), ...Peers] });
  else if (flags.csv) printCsv(Peers);
  else printJson({ Peers });
  return 0;
}
