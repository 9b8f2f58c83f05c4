import { loadConfig } from '../../config/load.js';
import { thisMachine } from '../../system/files.js';
import { printError, printJson } from '../output.js';

export function run(
  { repeatDown, targets }: { repeatDown?: boolean; targets?: boolean },
  [path = '']: string[],
): number {
  const importAs = targets ? 'targets' : 'peers';
  const { document, warnings, slips } = loadConfig(path, thisMachine, { repeatDown, importAs, toleratesSlips: true });
  for (const warning of [...slips, ...warnings]) printError(`warning: ${warning}`);
  printJson(document);
  return 0;
}
