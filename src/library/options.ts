import { UsageError } from '../common/errors.js';
import { holdBreath } from '../common/lists.js';
import type { CheckSettings, ProbeSettings } from '../config/model.js';
import { normalise } from '../config/normalise.js';
import { Problems } from '../config/problems.js';
import { readCheckSettings } from '../config/targets.js';
import { readProbeSettings } from '../config/probe-settings.js';
import { validate } from '../config/validate.js';
import { Values } from '../config/values.js';
import { chooseEngine } from '../icmp/engines.js';
import type { Engine } from '../icmp/socket.js';
import { Prober } from '../probe/prober.js';
import { thisMachine } from '../system/files.js';

/** How to probe. These mean what a target's keys do; a time is milliseconds, or a duration such as "2s". */
export interface ProbeOptions {
  readonly protocol?: 'icmp' | 'tcp' | 'udp' | 'http';
  readonly port?: number | string;
  readonly timeout?: number | string;
  readonly interval?: number | string;
  readonly size?: number;
  readonly payload?: string;
  readonly tos?: number;
  readonly ttl?: number;
  readonly source?: string;
  readonly interface?: string;
  readonly family?: 4 | 6 | 'any' | 'prefer4' | 'prefer6';
  readonly allAddresses?: boolean;
  readonly verifySource?: boolean;
  readonly url?: string;
  readonly match?: string;
  readonly md5?: string;
  readonly upStatus?: number | string | readonly (number | string)[];
}

/** How many probes to send, and how to judge them. */
export interface CheckOptions {
  /** Default 1. */
  readonly count?: number;
  readonly numPings?: number;
  readonly maxLoss?: number;
  readonly maxLatency?: number | string;
  readonly retests?: number;
  readonly retestInterval?: number | string;
}

export interface RunOptions {
  /** Probes a second; 0 for no limit. Default 100. */
  readonly rate?: number;
  readonly engine?: 'auto' | 'batch' | 'raw-socket';
  readonly signal?: AbortSignal;
}

export interface PingOptions extends ProbeOptions, CheckOptions, RunOptions {}

export interface Settings {
  readonly probe: ProbeSettings;
  readonly check: CheckSettings;
}

const GENTLE_RATE = 100;
const TIMES = ['timeout', 'interval', 'maxLatency', 'retestInterval'];
const NOT_TARGET_KEYS = ['count', 'rate', 'engine', 'signal'];

/** Validates by the rules for a target in a configuration. An error names each option as `nameOf` spells it. */
export function readOptions(options: PingOptions, nameOf = (key: string): string => key): Settings {
  const { count = 1, numPings } = options;
  if (!(count >= 1) || count !== Math.floor(count))
    throw new UsageError(`${nameOf('count')}: must be a whole number, 1 or more.`);
  const entries = Object.entries(options)
    .filter(([key, value]) => value !== undefined && !NOT_TARGET_KEYS.includes(key))
    .map(([key, value]): [string, unknown] => [
      key,
      TIMES.includes(key) && typeof value === 'number' ? `${value.toFixed(6)}ms` : value,
    ]);
  // A configuration limits Count, and a one-off ping does not.
  const counts = numPings === undefined || options.count !== undefined;
  const document = {
    Targets: [{ interval: counts ? '1s' : '0', ...Object.fromEntries(entries), Count: counts ? 1 : null }],
  };
  const problems = new Problems();
  // A probe reports a missing interface itself.
  const values = new Values(problems, { ...thisMachine, hasInterface: () => true }, '.');
  const [raw = {}] = validate(normalise({ document }, { problems, breathe: holdBreath }), problems).Targets ?? [];
  const probe = readProbeSettings(values, ['Targets', 0], raw);
  const check = readCheckSettings(values, ['Targets', 0], raw);
  const faults = [problems.errors, problems.slips, problems.warnings]
    .flatMap(({ listed }) => listed)
    .map(({ where, message }) => {
      const key = String('file' in where ? '' : where[2]);
      return `${nameOf(key.charAt(0).toLowerCase() + key.slice(1))}: ${message.replace(/, ignored| Correct it, or start.*/, '')}`;
    });
  if (faults.length > 0) throw new UsageError(faults.join('\n'));
  return { probe, check: counts ? { ...check, attempts: count } : check };
}

export function openProber({ rate = GENTLE_RATE, engine: choice = 'auto' }: RunOptions): Prober {
  if (!(rate >= 0)) throw new UsageError('The rate must be a number of probes a second, or 0 for no limit.');
  let engine: Engine | undefined;
  return new Prober(() => (engine ??= chooseEngine(choice).engine), rate);
}
