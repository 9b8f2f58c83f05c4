import { singleLine } from '../common/text.js';
import type { InfluxAction } from '../config/model.js';
import { fill, type Values } from './placeholders.js';

const ZEROS_PER_SECOND: Readonly<Record<string, number>> = { s: 0, ms: 3, u: 6, us: 6, n: 9, ns: 9 };

/** A line without its escapes and finished strings, so that each mark left in it is syntax. */
function skeleton(text: string): string {
  const [key = '', ...rest] = text.replace(/\\./g, '_').split(' ');
  return rest.length === 0
    ? key
    : `${key} ${rest
        .join(' ')
        .replace(/"[^"]*"/g, '_')
        .trimStart()}`;
}

function escape(raw: string, before: string): string {
  const value = singleLine(raw);
  const [key = '', fields] = skeleton(before).split(/ (.*)/s);
  const inString = value.replace(/["\\]/g, '\\$&');
  if (fields?.includes('"')) return inString;
  if (fields !== undefined && /=[^,]*$| /.test(fields)) return /^-?\d+(\.\d+)?$/.test(value) ? value : `"${inString}"`;
  // InfluxDB has no way to write a backslash before a separator, an empty tag, or a measurement that starts with #.
  const name = value.replace(/\\+(?=[,= ]|$)/g, '/').replace(before === '' ? /^#|^$/ : /^$/, '_');
  return name.replace(fields === undefined && !key.includes(',') ? /[, ]/g : /[,= ]/g, '\\$&');
}

/** The URL and the line for one check. The line always has a timestamp, so that a late one keeps its time. */
export function toPoint(
  { origin, endpoint, line }: InfluxAction,
  values: Values,
  wall: number,
): { url: string; line: string } {
  const url = new URL(origin + fill(endpoint, values, encodeURIComponent));
  // InfluxDB would read %timestamp as nanoseconds.
  if (line.endsWith(' %timestamp') && !url.searchParams.has('precision'))
    url.search += `${url.search ? '&' : ''}precision=s`;
  const zeros = ZEROS_PER_SECOND[url.searchParams.get('precision') ?? 'ns'];
  const hasTimestamp = skeleton(line).split(/ +/).length > 2;
  const timestamp =
    hasTimestamp || zeros === undefined ? '' : ` ${(BigInt(Math.round(wall)) * 10n ** BigInt(zeros)) / 1000n}`;
  return { url: url.href, line: fill(line, values, escape) + timestamp };
}
