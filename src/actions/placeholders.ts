import { PLACEHOLDERS, placeholderValues, type Placeholder, type Values } from '../common/placeholders.js';
import type { Memory, Occasion } from './triggers.js';

export const PLACEHOLDER = new RegExp(`%(${PLACEHOLDERS.join('|')})`, 'g');

/** What the placeholders need besides the occasion. */
export interface Particulars {
  readonly name: string;
  readonly ip: string;
  readonly latency: number | undefined;
  readonly lossPercent: number | undefined;
  readonly lastReplyAt: number;
  /** Unix time at `occasion.now`. */
  readonly wall: number;
  readonly datetimeFormat: string;
}

export function valuesFor(
  { outage, upSince }: Memory,
  { isUp, after, now }: Occasion,
  particulars: Particulars,
): Values {
  const { lastReplyAt, wall, datetimeFormat } = particulars;
  const dateOf = (time: number | undefined): number | undefined => (time === undefined ? time : wall - now + time);
  const facts = {
    ...particulars,
    isUp,
    state: after,
    at: wall,
    downSince: dateOf(outage?.since),
    downFor: outage ? (outage.length ?? now - outage.since) : 0,
    upSince: dateOf(upSince),
    upFor: upSince === undefined ? 0 : lastReplyAt - upSince,
  };
  return placeholderValues(facts, datetimeFormat);
}

/** `escape` also gets the template up to the placeholder, which tells it where the value stands. */
export function fill(template: string, values: Values, escape: (value: string, before: string) => string): string {
  return template.replace(PLACEHOLDER, (_, name: Placeholder, offset: number) =>
    escape(values[name], template.slice(0, offset)),
  );
}
