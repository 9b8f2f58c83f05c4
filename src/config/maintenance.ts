import { UsageError } from '../common/errors.js';
import { listOf } from '../common/lists.js';
import { quote } from '../common/text.js';
import type { MaintenanceWindow } from './model.js';
import { HAS_SLIP } from './normalise.js';
import type { RawWindow } from './schema.js';
import type { Path } from './source.js';
import type { Values } from './values.js';

const DAYS = ['sunday', 'monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday'];

function parseDay(text: string): number {
  const start = text.trim().toLowerCase();
  const day = start.length < 3 ? -1 : DAYS.findIndex((name) => name.startsWith(start));
  if (day < 0) throw new UsageError(`${quote(text)} is not a day. Write one like "Sun", or a range like "Mon-Fri".`);
  return day;
}

function parseDays(text: string): number[] {
  return text.split(',').flatMap((range) => {
    const [first = 0, last = first] = range.split('-').map(parseDay);
    return Array.from({ length: ((last - first + 7) % 7) + 1 }, (_, step) => (first + step) % 7);
  });
}

function parseTimeOfDay(text: string): number {
  const [, hours, minutes] = /^(\d{1,2}):([0-5]\d)$/.exec(text.trim()) ?? [];
  const time = Number(hours) * 60 + Number(minutes);
  if (time <= 24 * 60) return time;
  throw new UsageError(`${quote(text)} is not a time of day. Write it on a 24-hour clock, such as "02:30".`);
}

function parseTimeZone(timeZone: string): string {
  try {
    return new Intl.DateTimeFormat('en', { timeZone }).resolvedOptions().timeZone;
  } catch {
    throw new UsageError(
      `${quote(timeZone)} is not a time zone. Write one like "Europe/Berlin"; "timedatectl list-timezones" lists them.`,
    );
  }
}

/** None if it has a slip in it, since it would then mute what it was not meant to. */
export function readWindow(values: Values, path: Path, raw: RawWindow): MaintenanceWindow[] {
  const key = raw.Monitors === undefined ? 'Tags' : 'Monitors';
  const isEmpty = raw[key] !== undefined && listOf(raw.Monitors).length + listOf(raw.Tags).length === 0;
  if (isEmpty)
    values.problems.slips.add(
      [...path, key],
      'is empty, so this window would cover every monitor. To mean that, remove the key. To cover none, remove the window.',
    );
  const hasNoDays = raw.Days?.length === 0;
  if (hasNoDays) values.problems.slips.add([...path, 'Days'], 'is empty. Name a day, or remove it to mean every day.');
  const longRange = listOf(raw.Days)
    .join(',')
    .split(',')
    .find((range) => range.split('-').length > 2);
  if (longRange !== undefined)
    values.problems.slips.add([...path, 'Days'], `${quote(longRange)} is no range. Put commas between single days.`);
  const window = {
    name: raw.Name ?? 'Maintenance',
    names: listOf(raw.Monitors),
    tags: listOf(raw.Tags),
    days: values.parse([...path, 'Days'], listOf(raw.Days).join(',') || 'Sun-Sat', parseDays) ?? [],
    start: values.parse([...path, 'Start'], raw.Start, parseTimeOfDay) ?? 0,
    end: values.parse([...path, 'End'], raw.End, parseTimeOfDay) ?? 0,
    timeZone: values.parse([...path, 'TimeZone'], raw.TimeZone, parseTimeZone),
  };
  return isEmpty || hasNoDays || longRange !== undefined || HAS_SLIP in raw ? [] : [window];
}
