import { singleLine, someOf } from '../../common/text.js';
import { ask, type ControlFlags } from '../control.js';
import { print, printJson } from '../output.js';

interface Retirement {
  readonly retired: string;
  readonly closeByHand: readonly string[];
  readonly ended?: readonly string[];
}

function describe({ retired, closeByHand, ended = [] }: Retirement): string {
  const lines = [
    `The node ${retired} has been retired. Open outages are announced once more, in case it had ended them. If it was last without the database, close by hand what it opened in that time.`,
    ended.length > 0 &&
      `No other node has these monitors, so their incidents end although they may still be Down: ${singleLine(someOf(ended))}.`,
    closeByHand.length > 0 &&
      `No other node has its webhooks, so close these incidents there by hand: ${singleLine(someOf(closeByHand))}.`,
  ];
  return lines.filter(Boolean).join('\n');
}

export async function run(flags: ControlFlags, [node]: string[]): Promise<number> {
  const answer = await ask<Retirement>(flags, 'POST', '/retire', { node });
  if (flags.json) printJson(answer);
  else print(describe(answer));
  return 0;
}
