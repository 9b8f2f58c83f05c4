import { once } from 'node:events';
import { UsageError } from '../../common/errors.js';
import { expand } from '../../library/destinations.js';
import { readOptions, type PingOptions } from '../../library/options.js';
import { Sweeper, type Finished } from '../../library/sweeper.js';
import { exitSoon, write } from '../output.js';
import { readDestinations } from '../ping/input.js';
import { Progress } from '../ping/progress.js';
import * as reports from '../ping/reports.js';

interface Flags extends Record<string, string | boolean | undefined> {
  readonly quiet?: boolean;
  readonly json?: boolean;
  readonly jsonl?: boolean;
}

const NUMBERS = ['count', 'numPings', 'rate', 'size', 'tos', 'ttl', 'maxLoss', 'retests'];
const TIMES = ['interval', 'timeout', 'retestInterval'];

function toOptions(flags: Record<string, string | boolean | undefined>): PingOptions {
  const entries = Object.entries(flags).map(([key, value]) => {
    if (NUMBERS.includes(key)) return [key, Number(value)];
    // A bare number is seconds, as with ping.
    return [key, TIMES.includes(key) && /^[\d.]+$/.test(String(value)) ? `${value}s` : value];
  });
  // readOptions checks every value.
  return Object.fromEntries(entries.filter(([key, value]) => key !== 'verifySource' || value === false)) as PingOptions;
}

function chooseReport({ quiet, json, jsonl }: Flags, isSingle: boolean): reports.Report {
  if (json && jsonl) throw new UsageError('--json and --jsonl cannot be combined. Choose one.');
  if (json || jsonl) return json ? reports.json : reports.jsonLines;
  if (isSingle) return quiet ? reports.statisticsOnly : reports.likePing;
  return quiet ? reports.summaryOnly : reports.table;
}

async function* withInput(args: readonly string[]): AsyncGenerator<string> {
  for (const arg of args) yield* arg === '-' ? readDestinations(process.stdin) : [arg];
}

/** Returns a function that holds results back until all before them have come. */
function reorderer(): (batch: readonly Finished[]) => Finished[] {
  const early = new Map<number, Finished>();
  let next = 0;
  return (batch) => {
    for (const finished of batch) early.set(finished.index, finished);
    const ready: Finished[] = [];
    for (let finished; (finished = early.get(next)); early.delete(next++)) ready.push(finished);
    return ready;
  };
}

export async function run({ quiet, json, jsonl, ...flags }: Flags, given: string[]): Promise<number> {
  const implied =
    typeof flags.url === 'string' && URL.canParse(flags.url)
      ? new URL(flags.url).hostname
      : !process.stdin.isTTY && '-';
  const args = given.length > 0 ? given : implied ? [implied] : [];
  if (args.length === 0)
    throw new UsageError(
      'There is nothing to ping. Give names, addresses, CIDRs or ranges, or "-" to read them from standard input.',
    );
  const named = args.filter((arg) => arg !== '-').reduce((sum, arg) => sum + expand(arg).size, 0);
  const expected = args.includes('-') ? undefined : named;
  const report = chooseReport({ quiet, json, jsonl }, expected === 1);
  const options = toOptions(flags);
  const usualCount = expected !== 1 ? 1 : report === reports.likePing && process.stdout.isTTY ? Infinity : 4;
  const flagOf = (key: string): string => `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
  const sweeper = new Sweeper(
    readOptions({ count: options.numPings === undefined ? usualCount : undefined, ...options }, flagOf),
    options,
  );
  sweeper.onStart = (target) => report.watch?.(target, write);

  const totals: reports.Totals = { total: 0, reachable: 0, strays: 0, interrupted: false };
  const interrupt = (): void => {
    totals.interrupted = true;
    sweeper.stop();
  };
  process.once('SIGINT', interrupt).once('SIGTERM', interrupt);
  const progress = expected === 1 || quiet ? undefined : new Progress(expected);
  const inOrder = reorderer();
  let head = report.head ?? '';
  for await (const batch of sweeper.run(withInput(args))) {
    totals.total += batch.length;
    for (const { failure } of batch) if (!failure) totals.reachable++;
    const text = report.entry ? (report.isOrdered ? inOrder(batch) : batch).map(report.entry).join('') : '';
    if (text) {
      progress?.clear();
      if (!write(head + text)) await once(process.stdout, 'drain');
      head = '';
    }
    progress?.draw(totals);
  }
  progress?.clear();
  totals.strays = sweeper.prober.echoer.strays;
  write(head + (report.tail?.(totals) ?? ''));
  if (totals.total === 0 && !totals.interrupted)
    throw new UsageError('Standard input held no destination. Give one on each line.');
  const code = totals.reachable === totals.total || (totals.interrupted && totals.reachable > 0) ? 0 : 1;
  // Standard input may still be open.
  if (totals.interrupted) exitSoon(code, Infinity);
  return code;
}
