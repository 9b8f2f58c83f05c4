import { ask, type ControlFlags } from '../control.js';
import { print, printError, printJson } from '../output.js';

export async function run(flags: ControlFlags): Promise<number> {
  const answer = await ask<{ summary: string; warnings: string[] }>(flags, 'POST', '/reload');
  for (const warning of answer.warnings) printError(`warning: ${warning}`);
  if (flags.json) printJson(answer);
  else print(answer.summary);
  return 0;
}
