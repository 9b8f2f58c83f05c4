import { loadConfig } from '../../config/load.js';
import { thisMachine } from '../../system/files.js';
import { printError, printJson } from '../output.js';

export function run(options: { repeatDown?: boolean }, [path = '']: string[]): number {
  const { document, warnings } = loadConfig(path, thisMachine, options);
  for (const warning of warnings) printError(`warning: ${warning}`);
  printJson(document);
  return 0;
}
