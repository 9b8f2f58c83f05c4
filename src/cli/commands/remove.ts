import { UsageError } from '../../common/errors.js';
import { quote, singleLine } from '../../common/text.js';
import type { StatusView } from '../../web/views/shapes.js';
import { ask, type ControlFlags } from '../control.js';
import { print, printError, printJson } from '../output.js';

export async function run(flags: ControlFlags, [name = '']: string[]): Promise<number> {
  const { monitors } = await ask<StatusView>(flags, 'GET', `/api/v1/status?name=${encodeURIComponent(name)}`);
  const named = monitors.filter((it) => it.name === name);
  const monitor = named.find(({ origin }) => origin !== 'file') ?? named[0];
  if (!monitor) throw new UsageError(`No monitor is named ${quote(name)}. "lastseen status" lists them.`);
  const answer = await ask<{ warnings: string[] }>(flags, 'DELETE', `/api/v1/monitors/${monitor.id}`);
  for (const warning of answer.warnings) printError(`warning: ${warning}`);
  if (flags.json) printJson(answer);
  else print(`Removed ${singleLine(name)}.`);
  return 0;
}
