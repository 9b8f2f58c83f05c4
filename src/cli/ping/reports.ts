import { formatAddress } from '../../common/address.js';
import { count, singleLine } from '../../common/text.js';
import { toResult, type PingResult } from '../../library/result.js';
import type { Finished } from '../../library/sweeper.js';
import type { Target } from '../../probe/target.js';

export interface Totals {
  total: number;
  reachable: number;
  strays: number;
  interrupted: boolean;
}

/** One way to show a sweep. Each method returns the text to print. */
export interface Report {
  /** Whether results must come in the order of the destinations. */
  readonly isOrdered: boolean;
  readonly head?: string;
  readonly watch?: (target: Target, write: (text: string) => void) => void;
  readonly entry?: (finished: Finished) => string;
  readonly tail?: (totals: Totals) => string;
}

const resultOf = ({ index, target, failure }: Finished): PingResult => toResult(index, target, failure);
const time = (milliseconds: number | null): string => milliseconds?.toFixed(milliseconds < 10 ? 3 : 1) ?? '-';

function summary({ total, reachable, interrupted }: Totals): string {
  return `${count(total, 'target')}, ${reachable} reachable, ${total - reachable} unreachable${interrupted ? ' (interrupted)' : ''}\n`;
}

function row(host: string, address: string, replies: string, mean: string, state: string): string {
  return `${host.padEnd(24)} ${address.padEnd(16)} ${replies.padStart(7)} ${mean.padStart(9)}  ${state}\n`;
}

export const jsonLines: Report = { isOrdered: false, entry: (finished) => `${JSON.stringify(resultOf(finished))}\n` };

export const json: Report = {
  isOrdered: true,
  head: '{"targets":[',
  entry: (finished) => `${finished.index === 0 ? '' : ','}\n${JSON.stringify(resultOf(finished))}`,
  tail: ({ total, reachable, strays, interrupted }) =>
    `\n],${JSON.stringify({ total, reachable, unreachable: total - reachable, strays, interrupted }).slice(1)}\n`,
};

export const summaryOnly: Report = { isOrdered: false, tail: summary };

export const table: Report = {
  isOrdered: true,
  head: row('HOST', 'ADDRESS', 'REPLIES', 'MEAN MS', 'STATE'),
  entry(finished) {
    const { host, address, sent, received, meanMs, error } = resultOf(finished);
    return row(singleLine(host), address ?? '-', `${received}/${sent}`, time(meanMs), error?.message ?? 'reachable');
  },
  tail: (totals) => `\n${summary(totals)}`,
};

export const statisticsOnly: Report = {
  isOrdered: false,
  entry(finished) {
    const { host, sent, received, lossPercent, duplicates, late, error, ...times } = resultOf(finished);
    const extra = `${duplicates > 0 ? `, ${count(duplicates, 'duplicate')}` : ''}${late > 0 ? `, ${late} late` : ''}`;
    const figures = [times.minMs, times.meanMs, times.medianMs, times.maxMs, times.stddevMs, times.jitterMs]
      .map(time)
      .join('/');
    const lines = [
      `--- ${host} ping statistics ---`,
      `${count(sent, 'packet')} transmitted, ${received} received${extra}, ${lossPercent}% packet loss`,
      received > 0 && `rtt min/mean/median/max/stddev/jitter = ${figures} ms`,
      error && `unreachable: ${error.message}`,
    ];
    return `${lines.filter(Boolean).join('\n')}\n`;
  },
};

export const likePing: Report = {
  isOrdered: false,
  watch(target, write) {
    const { protocol, port } = target.settings;
    write(`PING ${target.host}${protocol === 'icmp' ? '' : ` by ${protocol}`}${port ? ` on port ${port}` : ''}\n`);
    target.onAttempt = (attempt, address, sequence) => {
      const seq = `${protocol === 'icmp' ? 'icmp_' : ''}seq=${sequence}`;
      if (!attempt.ok) return write(`No reply from ${formatAddress(address)}: ${seq} ${attempt.message}\n`);
      const { bytes, from = formatAddress(address), ttl, rtt } = attempt;
      write(
        `${bytes > 0 ? `${bytes} bytes` : 'Reply'} from ${from}: ${seq}${ttl ? ` ttl=${ttl}` : ''} time=${time(rtt)} ms\n`,
      );
    };
  },
  entry: (finished) => `\n${statisticsOnly.entry?.(finished)}`,
};
