import { hasWrongPrecision, inPrecision, OWN_TIME } from '../common/precision.js';
import { singleLine } from '../common/text.js';
import type { InfluxAction } from '../config/model.js';
import type { Values } from '../common/placeholders.js';
import { onServer } from '../common/server-url.js';
import { fill } from './placeholders.js';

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

/** Where an action's lines go. */
export interface Destination {
  readonly path: string;
  readonly precision: string | undefined;
}

/** `endpoint` is the action's, with its placeholders filled in. */
export function destinationOf({ origin, line }: InfluxAction, endpoint: string): Destination {
  const url = new URL(onServer(origin, endpoint));
  // InfluxDB would read %timestamp as nanoseconds.
  if (line.endsWith(' %timestamp') && !url.searchParams.has('precision'))
    url.search += `${url.search ? '&' : ''}precision=s`;
  return { path: url.pathname + url.search, precision: url.searchParams.get('precision') ?? undefined };
}

/** The line for one check. It always has a timestamp, so that a late one keeps its time. */
export function toPoint(action: InfluxAction, values: Values, wall: number): Destination & { readonly line: string } {
  const { path, precision } = destinationOf(action, fill(action.endpoint, values, encodeURIComponent));
  const line = hasWrongPrecision(action.line, precision) ? action.line.replace(OWN_TIME, '') : action.line;
  const time = skeleton(line).split(/ +/).length > 2 ? undefined : inPrecision(wall, precision);
  return { path, precision, line: fill(line, values, escape) + (time === undefined ? '' : ` ${time}`) };
}
