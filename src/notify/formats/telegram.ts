import { composeChat, disarmMentions } from '../chat.js';
import type { Format } from '../format.js';
import { takeQuery } from './query.js';

export const telegram: Format = {
  // A group takes 20 a minute.
  pace: { burst: 1, every: 3100 },
  render(notices, webhook, wall) {
    const { carries, text } = composeChat(notices, webhook, wall, { size: 4000, escape: disarmMentions });
    // Without a parse_mode, nothing in the text is markup.
    const { url, fields } = takeQuery(webhook.url, ['parse_mode', 'entities']);
    const body = { ...fields, text, link_preview_options: { is_disabled: true } };
    return { carries, url, body: JSON.stringify(body), preview: text };
  },
};
