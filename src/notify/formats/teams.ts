import { truncate } from '../../common/text.js';
import { composeChat } from '../chat.js';
import type { Format } from '../format.js';

// A TextRun, unlike a TextBlock, is never read as Markdown.
function block(text: string, style: object = {}): object {
  return { type: 'RichTextBlock', spacing: 'None', inlines: [{ type: 'TextRun', text, ...style }] };
}

const STYLE = {
  showsTitle: true,
  size: 22_000,
  measure: (text: string) => Buffer.byteLength(JSON.stringify(text.split('\n').map((line) => block(line)))),
};

export const teams: Format = {
  pace: { burst: 1, every: 500 },
  render(notices, webhook, wall) {
    const { carries, title, text, hasOutage } = composeChat(notices, webhook, wall, STYLE);
    const heading = block(truncate(title, 200), {
      weight: 'Bolder',
      size: 'Medium',
      color: hasOutage ? 'Attention' : 'Good',
    });
    const lines = text.split('\n').filter((line) => line !== title);
    const content = { type: 'AdaptiveCard', version: '1.2', body: [heading, ...lines.map((line) => block(line))] };
    return {
      carries,
      body: JSON.stringify({
        type: 'message',
        attachments: [{ contentType: 'application/vnd.microsoft.card.adaptive', content }],
      }),
    };
  },
};
