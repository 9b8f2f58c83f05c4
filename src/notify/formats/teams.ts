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

/** A single event's sentence starts with its title, unless that has been cut short. */
function sentenceBlock(text: string, title: string, style: object): object | undefined {
  return text.startsWith(title) ? block(run(title, style), run(text.slice(title.length))) : undefined;
}

/** Teams notifies only of a mention that stands in a TextBlock, and is listed with its user's address or id. */
function entitiesIn(mention: string): object[] {
  return [...mention.matchAll(/<at>(.+?)<\/at>/g)].map(([text, id]) => ({
    type: 'mention',
    text,
    mentioned: { id, name: id },
  }));
}

const STYLE = {
  showsTitle: true,
  size: 22_000,
  measure: (text: string) => Buffer.byteLength(JSON.stringify(plainBlocks(text))),
};

export const teams: Format = {
  pace: { burst: 1, every: 500 },
  render(notices, webhook, wall) {
    const { carries, title, text, hasOutage } = composeChat(notices, { ...webhook, mention: undefined }, wall, STYLE);
    const mention = hasOutage ? webhook.mention : undefined;
    const style = { weight: 'Bolder', color: hasOutage ? 'Attention' : 'Good' };
    const sentence = carries === 1 ? sentenceBlock(text, title, style) : undefined;
    const body = sentence ? [sentence] : [block(run(truncate(title, 200), style)), ...plainBlocks(text)];
    if (mention) body.push({ type: 'TextBlock', text: mention, wrap: true });
    const entities = entitiesIn(mention ?? '');
    const content = {
      type: 'AdaptiveCard',
      version: '1.2',
      body,
      ...(entities.length > 0 && { msteams: { entities } }),
    };
    return {
      carries,
      body: JSON.stringify({
        type: 'message',
        attachments: [{ contentType: 'application/vnd.microsoft.card.adaptive', content }],
      }),
    };
  },
};
