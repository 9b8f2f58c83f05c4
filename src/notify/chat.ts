import { MINUTE } from '../common/duration.js';
import { truncate } from '../common/text.js';
import type { Webhook } from '../config/model.js';
import type { Notices } from './format.js';
import { PLAIN } from './plain-words.js';
import { isOutage, summary, type Wording } from './wording.js';

export interface ChatStyle {
  /** The service shows the title above the text, so a digest does not repeat it. */
  readonly showsTitle?: boolean;
  /** The most that `text` may measure. */
  readonly size: number;
  readonly measure?: (text: string) => number;
  readonly escape?: (text: string) => string;
  readonly wording?: Wording;
}

export interface Chat {
  readonly carries: number;
  /** Not escaped. */
  readonly title: string;
  readonly text: string;
  readonly hasOutage: boolean;
}

/** Breaks a leading `@` with a zero-width space, for services that notify on the bare word. */
export function disarmMentions(text: string): string {
  return text.replace(/(?<![\p{L}\p{N}])@/gu, '@\u200b');
}

const DEFAULTS = { measure: (text: string) => text.length, escape: (text: string) => text, wording: PLAIN };

function fit(text: string, { size, measure, escape }: Required<Omit<ChatStyle, 'showsTitle'>>): string {
  let shortened = text;
  while (measure(escape(shortened)) > size) shortened = truncate(shortened, Math.floor(shortened.length * 0.8));
  return escape(shortened);
}

/** One notice as a sentence, or as many as fit as a digest in which each minute's events follow their time. */
export function composeChat(notices: Notices, { mention }: Webhook, wall: number, style: ChatStyle): Chat {
  const { wording, measure, escape, size } = { ...DEFAULTS, ...style };
  // No heading is longer than that of all the notices.
  const headroom = measure(`${mention ?? ''} ${style.showsTitle ? '' : summary(notices)}\n`);
  const limits = { wording, measure, escape, size: size - headroom };
  const lines: string[] = [];
  let room = limits.size;
  let headedAt = -Infinity;
  for (const notice of notices) {
    const needsTime = Math.abs(notice.at - headedAt) >= MINUTE;
    const line = `${needsTime ? `At ${wording.time(notice.at)}:\n` : ''}${fit(wording.line(notice, wall), limits)}`;
    room -= measure(`${line}\n`);
    if (room < 0) break;
    if (needsTime) headedAt = notice.at;
    lines.push(line);
  }
  const carried = notices.slice(0, Math.max(1, lines.length));
  const hasOutage = carried.some(isOutage);
  const isDigest = carried.length > 1;
  const heading = style.showsTitle ? [] : [summary(carried)];
  const text = isDigest ? [...heading, ...lines].join('\n') : fit(wording.sentence(notices[0], wall), limits);
  const gap = isDigest && style.showsTitle ? '\n' : ' ';
  return {
    carries: carried.length,
    title: isDigest ? summary(carried) : wording.title(notices[0]),
    text: mention && hasOutage ? mention + gap + text : text,
    hasOutage,
  };
}
