import { existsSync } from 'node:fs';
import { UsageError } from '../../common/errors.js';
import { count, someOf } from '../../common/text.js';
import type { Exported } from '../../daemon/peers/export.js';
import { ask, type ControlFlags } from '../control.js';
import { EditedFile, realPathOf } from '../edited-file.js';
import { print, printError, printJson } from '../output.js';
import { csvLines, nameOf, withPeers } from '../peer-files.js';

interface Flags extends ControlFlags {
  readonly csv?: boolean;
  readonly into?: string;
}

function addTo(name: string, { Peers, listedAs = [], emptied = {} }: Exported): void {
  // The export would go below a mount point, and be hidden when its disk is back.
  const missing = Object.keys(emptied).find((path) => !existsSync(path));
  if (missing !== undefined)
    throw new UsageError(`${missing} is in force, and is missing. Put it back or mount it, or reload without it.`);
  const file = new EditedFile(name);
  // One that has been emptied gets back what it had.
  const [, inForce] = Object.entries(emptied).find(([path]) => realPathOf(path) === file.path) ?? [];
  const listed = new Map(Peers.flatMap((peer, at) => (listedAs[at] ? [[peer, listedAs[at]] as const] : [])));
  const { text, added, elsewhere } = withPeers(name, inForce ?? file.text, Peers, (peer) => listed.has(peer));
  file.save(text);
  const describe = (peer: object): string =>
    nameOf(peer) === listed.get(peer) ? nameOf(peer) : `${nameOf(peer)} (as ${listed.get(peer)})`;
  if (elsewhere.length > 0)
    printError(`warning: left out ${someOf(elsewhere.map(describe))}. Another file has that address or token.`);
  if (file.isReadableByAll && Peers.some((peer) => 'Token' in peer && !elsewhere.includes(peer)))
    printError(`warning: ${name} has tokens, and every user can read it. Leave that to lastseen's user with chmod.`);
  print(`Added ${count(added, 'peer')} to ${name}. Have "Include" name it, and run "lastseen reload".`);
}

export async function run(flags: Flags): Promise<number> {
  if (flags.json && flags.csv) throw new UsageError('--json and --csv cannot be combined. Choose one.');
  const query = flags.into === undefined ? '' : `?into=${encodeURIComponent(realPathOf(flags.into))}`;
  const exported = await ask<Exported>(flags, 'GET', `/export${query}`);
  const { Peers, withoutToken, wider, hidden, emptied = {} } = exported;
  const overwritten = Object.keys(emptied).find((path) => existsSync(path));
  if (withoutToken.length > 0)
    printError(`warning: ${someOf(withoutToken)} left out. Only the node that a peer was added on has its token.`);
  if (wider.length > 0)
    printError(
      `warning: ${someOf(wider)} would hide narrower peers of other files. Have "Include" name this file after those.`,
    );
  if (hidden.length > 0)
    printError(
      `warning: a peer in a file gets the pings of ${someOf(hidden)}. Correct its address, or put each above a wider network, before you reload.`,
    );
  if (flags.into !== undefined) addTo(flags.into, exported);
  else if (overwritten !== undefined)
    throw new UsageError(
      `${overwritten} has been emptied, and an export would not have its monitors. "lastseen export --into ${overwritten}" restores them, and adds the rest.`,
    );
  else if (flags.csv) for (const line of csvLines(Peers)) print(line);
  else printJson({ Peers });
  return 0;
}
