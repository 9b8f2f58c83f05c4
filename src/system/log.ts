import { fstatSync, writeSync } from 'node:fs';
import type * as pinoTypes from 'pino';
import { plainTime } from '../common/local-time.js';
import { require } from '../common/require.js';
import { count, singleLine } from '../common/text.js';

export type Log = pinoTypes.Logger;
export type LogFormat = 'json' | 'text';

const LARGEST_BACKLOG = 1024 * 1024;

/** Says whether the line was taken. */
type Write = (line: string) => boolean;

/** Node's stream for a file gives up for good at its first error, and a full disk is a passing one. */
function toFile(descriptor: number): Write {
  let isMidLine = false;
  return (line) => {
    const bytes = Buffer.from(isMidLine ? `\n${line}` : line);
    try {
      isMidLine = writeSync(descriptor, bytes) < bytes.length;
      return !isMidLine;
    } catch {
      return false;
    }
  };
}

function toStream(stream: NodeJS.WriteStream): Write {
  let isClosed = false;
  stream.on('error', () => (isClosed = true));
  // Node makes a pipe blocking, and has no public switch for it.
  const { _handle: handle } = stream as { _handle?: { setBlocking?(blocking: boolean): void } };
  if (!stream.isTTY) handle?.setBlocking?.(false);
  return (line) => {
    if (isClosed || stream.writableLength >= LARGEST_BACKLOG) return false;
    stream.write(line);
    return true;
  };
}

/** Never blocks or throws: a full disk, or a reader that stalls or goes away, costs log lines and never alerts. */
function standardOutput(format: (line: string) => string): (line: string) => void {
  const { fd } = process.stdout;
  const write = fstatSync(fd).isFile() ? toFile(fd) : toStream(process.stdout);
  let lost = 0;
  return (line) => {
    if (lost > 0) {
      const msg = `${count(lost, 'log line was', 'log lines were')} lost, since the log could not be written.`;
      if (write(format(`${JSON.stringify({ level: 'warn', time: new Date().toISOString(), msg })}\n`))) lost = 0;
    }
    if (lost > 0 || !write(format(line))) lost++;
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
  return pino(
    { level, base: null, timestamp: stdTimeFunctions.isoTime, formatters: { level: (label) => ({ level: label }) } },
    { write: standardOutput(format === 'json' ? (line) => line : readable) },
  );
}
