import { UsageError } from './errors.js';
import { quote } from './text.js';

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const LONGEST = 3650 * DAY;
// Go accepts both the micro sign and the Greek letter.
const UNITS: Readonly<Record<string, number>> = {
  ns: 1e-6,
  us: 1e-3,
  µs: 1e-3,
  μs: 1e-3,
  ms: 1,
  s: SECOND,
  m: MINUTE,
  h: HOUR,
  d: DAY,
};

/** Reads a Go duration, with `d` added, as milliseconds. */
export function parseDuration(text: string): number {
  const terms = text.trim().replace(/^\+/, '');
  if (terms === '0') return 0;
  const term = /(\d+(?:\.\d*)?|\.\d+)(ns|us|µs|μs|ms|s|m|h|d)/y;
  let total = 0;
  do {
    const [, amount, unit] = term.exec(terms) ?? [];
    if (unit === undefined) {
      throw new UsageError(
        `${quote(text)} is not a duration. Write a number and a unit (ms, s, m, h or d), such as "30s" or "1h30m".`,
      );
    }
    total += Number(amount) * (UNITS[unit] ?? NaN);
  } while (term.lastIndex < terms.length);
  if (total > LONGEST) throw new UsageError(`${quote(text)} is too long. Use at most "3650d".`);
  return total;
}

/** The two largest units, for people: `2h 5m`. */
export function formatDuration(milliseconds: number): string {
  if (milliseconds < SECOND) return `${Math.max(0, Math.round(milliseconds))}ms`;
  if (milliseconds < 10 * SECOND) return `${Number((milliseconds / SECOND).toFixed(1))}s`;
  const seconds = Math.round(milliseconds / SECOND);
  const parts = [
    `${Math.floor(seconds / 86400)}d`,
    `${Math.floor(seconds / 3600) % 24}h`,
    `${Math.floor(seconds / 60) % 60}m`,
    `${seconds % 60}s`,
  ];
  const isUsed = (part: string): boolean => !part.startsWith('0');
  const largest = parts.findIndex(isUsed);
  return parts
    .slice(largest, largest + 2)
    .filter(isUsed)
    .join(' ');
}
