import { rfc3339 } from '../../common/local-time.js';
import type { PAYLOAD_FIELDS } from '../../common/placeholders.js';
import { problemNamed } from '../../common/problem.js';
import type { Notice } from '../../monitor/transition.js';
import { disarmMentions } from '../chat.js';
import type { Format } from '../format.js';
import { isOutage, sentence, title } from '../wording.js';

// How woodwatch writes "never". Its consumers expect a time here.
const NEVER = '0001-01-01T00:00:00Z';

export function escapeForSlack(text: string): string {
  return disarmMentions(text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;'));
}

/** woodwatch's payload, and then lastseen's own fields. */
export function payload(notice: Notice, text: string): Record<(typeof PAYLOAD_FIELDS)[number], unknown> {
  const { id, name, kind, reason, tags, source, incident, downFor, covers, detail, lastSeen, newState, prevState } =
    notice;
  return {
    title: title(notice),
    text,
    timestamp: rfc3339(notice.at),
    lastSeen: lastSeen === undefined ? NEVER : rfc3339(lastSeen),
    newState,
    prevState,
    id,
    name,
    kind,
    reason,
    tags,
    source,
    incident,
    downSeconds: downFor === undefined ? undefined : Math.round(downFor) / 1000,
    covers,
    detail,
    problem: kind === 'daemon' && reason !== 'test' ? problemNamed(name) : undefined,
    test: reason === 'test' || undefined,
  };
}

export const json: Format = {
  isSingle: true,
  render([notice], { mention }, wall) {
    // A plain recovery keeps woodwatch's sentence to the letter, since consumers may parse it.
    const text = escapeForSlack(sentence(notice, wall, false));
    return {
      carries: 1,
      body: JSON.stringify(payload(notice, mention && isOutage(notice) ? `${mention} ${text}` : text)),
    };
  },
};
