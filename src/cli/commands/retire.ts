import { singleLine, someOf } from '../../common/text.js';
import { ask, type ControlFlags } from '../control.js';
import { print, printJson } from '../output.js';

interface Retirement {
  readonly retired: string;
  readonly closeByHand: readonly string[];
}

function describe({ retired, closeByHand }: Retirement): string {
  const done = `The node ${retired} has been retired. Open outages are announced once more, in case it had ended them. If it was last without the database, close by hand what it opened in that time.`;
  if (closeByHand.length === 0) return done;
  return `${done}\nNo other node has its webhooks, so close these incidents there by hand: ${singleLine(someOf(closeByHand))}.`;
}

export async function run(flags: ControlFlags, [node]: string[]): Promise<number> {
  const answer = await ask<Retirement>(flags, 'POST', '/retire', { node });
  if (flags.json) printJson(answer);
  else print(describe(answer));
  return 0;
}
