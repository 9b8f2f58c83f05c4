import { truncate } from '../../common/text.js';
import type { Format } from '../format.js';
import { PLAIN } from '../plain-words.js';
import { isEnd, openingOf } from '../wording.js';

export const pagerduty: Format = {
  isSingle: true,
  isIncidentOnly: true,
  pace: { burst: 10, every: 550 },
  render([notice], { routingKey }, wall) {
    const { id, reason, name, kind, tags, source, at } = notice;
    const body = {
      routing_key: routingKey,
      event_action: isEnd(notice) ? 'resolve' : 'trigger',
      dedup_key: `lastseen-${openingOf(notice).key}`,
      payload: {
        summary: truncate(PLAIN.sentence(notice, wall), 1024),
        source: truncate(name, 255),
        severity: reason === 'test' ? 'info' : 'critical',
        timestamp: new Date(at).toISOString(),
        custom_details: { id, kind, tags, address: source },
      },
    };
    return { carries: 1, body: JSON.stringify(body), preview: JSON.stringify({ ...body, routing_key: undefined }) };
  },
};
