import { csvCell } from '../../common/csv.js';
import { UsageError } from '../../common/errors.js';
import { someOf } from '../../common/text.js';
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

function printCsv(peers: readonly object[]): void {
  const keys = [...new Set(['Name', 'Network', ...peers.flatMap(Object.keys)])];
  print(keys.join(','));
  for (const peer of peers) print(keys.map((key) => csvCell(cellOf(key, Reflect.get(peer, key)))).join(','));
}

export async function run(flags: ControlFlags & { csv?: boolean }): Promise<number> {
  if (flags.json && flags.csv) throw new UsageError('--json and --csv cannot be combined. Choose one.');
  const { Peers, withoutToken } = await ask<Exported>(flags, 'GET', '/export');
  if (withoutToken.length > 0)
    printError(`warning: ${someOf(withoutToken)} left out. Only the node that a peer was added on has its token.`);
  if (flags.csv) printCsv(Peers);
  else printJson({ Peers });
  return 0;
}
