import type strftimeTypes from 'strftime';
import { pad } from '../common/local-time.js';
import { require } from '../common/require.js';
import type { Memory, Occasion } from './triggers.js';

const strftime = require('strftime') as typeof strftimeTypes;

const NAMES = [
  'ip',
  'status',
  'now',
  'timestamp',
  'lat_ms',
  'sdt',
  'sut',
  'downtime',
  'uptime',
  'name',
  'state',
  'loss',
] as const;

export type Placeholder = (typeof NAMES)[number];
export type Values = Readonly<Record<Placeholder, string>>;

export const PLACEHOLDER = new RegExp(`%(${NAMES.join('|')})`, 'g');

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

function formatLength(milliseconds: number): string {
  const seconds = Math.floor(Math.max(0, milliseconds) / 1000);
  const days = Math.floor(seconds / 86400);
  return `${days > 0 ? `${days} days ` : ''}${pad(Math.floor(seconds / 3600) % 24)}:${pad(Math.floor(seconds / 60) % 60)}:${pad(seconds % 60)}`;
}

export function valuesFor(
  { outage, upSince }: Memory,
  { isUp, after, now }: Occasion,
  particulars: Particulars,
): Values {
  const { name, ip, latency, lossPercent, lastReplyAt, wall, datetimeFormat } = particulars;
  const formatTime = (time: number | undefined): string =>
    time === undefined
      ? ''
      : strftime(datetimeFormat.replaceAll('%%ms', '%L'), new Date(Math.round(wall - now + time)));
  return {
    ip,
    name,
    status: isUp ? 'success' : 'failed',
    state: after,
    now: formatTime(now),
    timestamp: String(Math.floor(wall / 1000)),
    lat_ms: latency === undefined || !isUp ? '-1.0' : latency.toFixed(2),
    loss: String(Math.round((lossPercent ?? (isUp ? 0 : 100)) * 100) / 100),
    sdt: formatTime(outage?.since),
    sut: formatTime(upSince),
    downtime: formatLength(outage ? (outage.length ?? now - outage.since) : 0),
    uptime: formatLength(upSince === undefined ? 0 : lastReplyAt - upSince),
  };
}

/** `escape` also gets the template up to the placeholder, which tells it where the value stands. */
export function fill(template: string, values: Values, escape: (value: string, before: string) => string): string {
  return template.replace(PLACEHOLDER, (_, name: Placeholder, offset: number) =>
    escape(values[name], template.slice(0, offset)),
  );
}
