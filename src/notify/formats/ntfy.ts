import { singleLine, truncate } from '../../common/text.js';
import { composeChat } from '../chat.js';
import type { Format } from '../format.js';

/** RFC 2047, which ntfy decodes, for what a header cannot carry or would misread. */
function headerText(text: string): string {
  return /^[\x20-\x7e]*$/.test(text) && !text.includes('=?')
    ? text
    : `=?UTF-8?B?${Buffer.from(text).toString('base64')}?=`;
}

export const ntfy: Format = {
  pace: { burst: 20, every: 5000 },
  render(notices, webhook, wall) {
    const { carries, title, text, hasOutage } = composeChat(notices, webhook, wall, {
      size: 3700,
      measure: (line) => Buffer.byteLength(line),
    });
    const headers = {
      'content-type': 'text/plain; charset=utf-8',
      title: headerText(truncate(singleLine(title), 200)),
      priority: hasOutage ? 'high' : 'default',
      tags: hasOutage ? 'rotating_light' : 'white_check_mark',
    };
    return { carries, body: text, headers };
  },
};
