import { truncate } from '../../common/text.js';
import { composeChat } from '../chat.js';
import type { Format } from '../format.js';

// A TextRun, unlike a TextBlock, is never read as Markdown.
function run(text: string, style: object = {}): object {
  return { type: 'TextRun', text, ...style };
}

function block(...inlines: readonly object[]): object {
  return { type: 'RichTextBlock', spacing: 'None', inlines };
}

function plainBlocks(text: string): object[] {
  return text.split('\n').map((line) => block(run(line)));
}

/** A single event's sentence starts with its title, after any mention. */
function sentenceBlock(text: string, title: string, style: object): object | undefined {
  const start = text.indexOf(title);
  if (start === -1) return undefined;
  const [before, after] = [text.slice(0, start), text.slice(start + title.length)];
  return block(...(before ? [run(before)] : []), run(title, style), ...(after ? [run(after)] : []));
}

const STYLE = {
  showsTitle: true,
  size: 22_000,
  measure: (text: string) => Buffer.byteLength(JSON.stringify(plainBlocks(text))),
};

export const teams: Format = {
  pace: { burst: 1, every: 500 },
  render(notices, webhook, wall) {
    const { carries, title, text, hasOutage } = composeChat(notices, webhook, wall, STYLE);
    const style = { weight: 'Bolder', color: hasOutage ? 'Attention' : 'Good' };
    const sentence = carries === 1 ? sentenceBlock(text, title, style) : undefined;
    const body = sentence ? [sentence] : [block(run(truncate(title, 200), style)), ...plainBlocks(text)];
    const content = { type: 'AdaptiveCard', version: '1.2', body };
    return {
      carries,
      body: JSON.stringify({
        type: 'message',
        attachments: [{ contentType: 'application/vnd.microsoft.card.adaptive', content }],
      }),
    };
  },
};
