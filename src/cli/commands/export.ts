import { existsSync, realpathSync, writeFileSync } from 'node:fs';
import { messageOf, UsageError } from '../../common/errors.js';
import { count, someOf } from '../../common/text.js';
import { LARGEST_FILE, readText } from '../../config/text-file.js';
import type { Exported } from '../../daemon/peers/export.js';
import { thisMachine } from '../../system/files.js';
import { ask, type ControlFlags } from '../control.js';
import { print, printError, printJson } from '../output.js';
import { csvLines, withPeers } from '../peer-files.js';

interface Flags extends ControlFlags {
  readonly csv?: boolean;
  readonly into?: string;
}

/** A file that a shell has emptied gets back what it had. */
function textOf(file: string, emptied: Exported['emptied'] = {}): string {
  if (!existsSync(file)) return '';
  const [, inForce] = Object.entries(emptied).find(([path]) => realpathSync(path) === realpathSync(file)) ?? [];
  return inForce ?? readText(thisMachine, file, LARGEST_FILE);
}

function addTo(file: string, { Peers, emptied }: Exported): void {
  const { text, added } = withPeers(file, textOf(file, emptied), Peers);
  // Without a BOM, Excel takes UTF-8 for a local encoding.
  const bom = /\.[ct]sv$/i.test(file) && /\P{ASCII}/u.test(text) ? '\ufeff' : '';
  try {
    // In place, so that its owner, its mode and any link to it stay.
    writeFileSync(file, bom + text, { flush: true });
  } catch (error) {
    throw new UsageError(`${file} cannot be written (${messageOf(error)}). Choose another file, or use sudo.`);
  }
  print(`Added ${count(added, 'peer')} to ${file}. Have "Include" name it, and run "lastseen reload".`);
}

export async function run(flags: Flags): Promise<number> {
  if (flags.json && flags.csv) throw new UsageError('--json and --csv cannot be combined. Choose one.');
  const exported = await ask<Exported>(flags, 'GET', '/export');
  const { Peers, withoutToken, emptied = {} } = exported;
  const [overwritten] = Object.keys(emptied);
  if (withoutToken.length > 0)
    printError(`warning: ${someOf(withoutToken)} left out. Only the node that a peer was added on has its token.`);
  if (flags.into !== undefined) addTo(flags.into, exported);
  else if (overwritten !== undefined)
    throw new UsageError(
      `${overwritten} has been emptied, and an export would not have its monitors. "lastseen export --into ${overwritten}" restores them, and adds the rest.`,
    );
  else if (flags.csv) for (const line of csvLines(Peers)) print(line);
  else printJson({ Peers });
  return 0;
}
