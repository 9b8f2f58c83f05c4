import type * as pinoTypes from 'pino';
import { plainTime } from '../common/local-time.js';
import { require } from '../common/require.js';
import { singleLine } from '../common/text.js';

export type Log = pinoTypes.Logger;
export type LogFormat = 'json' | 'text';

const LARGEST_BACKLOG = 1024 * 1024;

/**
 * Writes to standard output without ever blocking or throwing: a reader that stalls or goes away costs log lines,
 * never alerts.
 */
function standardOutput(): (line: string) => void {
  let isClosed = false;
  process.stdout.on('error', () => (isClosed = true));
  // Node makes a pipe blocking, and has no public switch for it.
  const { _handle: handle } = process.stdout as { _handle?: { setBlocking?(blocking: boolean): void } };
  if (!process.stdout.isTTY) handle?.setBlocking?.(false);
  return (line) => {
    if (!isClosed && process.stdout.writableLength < LARGEST_BACKLOG) process.stdout.write(line);
  };
}

function readable(line: string): string {
  const { time, level, msg } = JSON.parse(line) as { time: string; level: string; msg: string };
  return `${plainTime(Date.parse(time))} ${level.toUpperCase().padEnd(5)} ${singleLine(msg)}\n`;
}

/** The log at a monitor's own level, if it has one. */
export function logFor(log: Log, level: string | undefined): Log {
  return level === undefined ? log : log.child({}, { level });
}

/** Every message is a whole sentence, so the text format can leave the fields out. */
export function createLog(level: string, format: LogFormat = process.stdout.isTTY ? 'text' : 'json'): Log {
  const { pino, stdTimeFunctions } = require('pino') as typeof pinoTypes;
  const write = standardOutput();
  return pino(
    { level, base: null, timestamp: stdTimeFunctions.isoTime, formatters: { level: (label) => ({ level: label }) } },
    { write: format === 'json' ? write : (line: string): void => write(readable(line)) },
  );
}
