import { composeChat } from '../chat.js';
import type { Format } from '../format.js';

// Google Chat has no way to escape its markup, so each mark gives way to one that looks like it.
const LOOKALIKES: Readonly<Record<string, string>> = { '<': '‹', '>': '›', '*': '∗', '~': '∼', '`': 'ˋ', _: 'ˍ' };
/** An underscore inside a word is no mark. */
const MARKS = /[<>*~`]|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])/gu;

export const googleChat: Format = {
  pace: { burst: 1, every: 1050 },
  render(notices, webhook, wall) {
    const escape = (line: string): string => line.replace(MARKS, (mark) => LOOKALIKES[mark] ?? '');
    const { carries, text } = composeChat(notices, webhook, wall, { size: 4000, escape });
    return { carries, body: JSON.stringify({ text }) };
  },
};
