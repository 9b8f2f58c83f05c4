import { composeChat } from '../chat.js';
import type { Format } from '../format.js';
import { WOODWATCH } from '../wording.js';
import { escapeForSlack, payload } from './json.js';

export const slack: Format = {
  pace: { burst: 1, every: 1050 },
  render(notices, webhook, wall) {
    const { carries, title, text } = composeChat(notices, webhook, wall, {
      size: 3900,
      escape: escapeForSlack,
      wording: WOODWATCH,
    });
    const events = notices.slice(0, carries).map(({ id, name, kind, newState }) => ({ id, name, kind, newState }));
    return { carries, body: JSON.stringify(carries === 1 ? payload(notices[0], text) : { title, text, events }) };
  },
};
