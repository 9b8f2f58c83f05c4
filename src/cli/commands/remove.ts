import { singleLine } from '../../common/text.js';
import { ask, type ControlFlags } from '../control.js';
import { print, printError, printJson } from '../output.js';

export async function run(flags: ControlFlags, [name = '']: string[]): Promise<number> {
  const answer = await ask<{ warnings: string[] }>(flags, 'POST', '/remove', { name });
  for (const warning of answer.warnings) printError(`warning: ${warning}`);
  if (flags.json) printJson(answer);
  else print(`Removed ${singleLine(name)}.`);
  return 0;
}
