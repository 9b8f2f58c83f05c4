import { SECOND } from '../common/duration.js';
import { NONE } from '../common/lists.js';
import type { CheckSettings, Policy, TargetSpec } from './model.js';
import { parseDestination, readProbeSettings } from './probe-settings.js';
import type { RawTarget } from './schema.js';
import type { Path } from './source.js';
import type { Values } from './values.js';

export function readCheckSettings(values: Values, path: Path, raw: RawTarget): CheckSettings {
  if (raw.Count !== undefined && raw.NumPings !== undefined) {
    values.problems.error(
      [...path, 'Count'],
      'cannot be combined with NumPings. Keep Count to measure loss, or NumPings to stop at the first reply.',
    );
  }
  if (raw.MaxLoss !== undefined && raw.Count === undefined) {
    values.problems.error([...path, 'MaxLoss'], 'needs Count, the number of probes to measure the loss over. Add it.');
  }
  return {
    attempts: raw.Count ?? raw.NumPings ?? 1,
    stopsAtFirstReply: raw.Count === undefined,
    interval: values.duration([...path, 'Interval'], raw.Interval) ?? (raw.Count === undefined ? 0 : 200),
    maxLoss: raw.MaxLoss,
    maxLatency: values.duration([...path, 'MaxLatency'], raw.MaxLatency),
    retests: raw.Retests ?? 0,
    retestInterval: values.duration([...path, 'RetestInterval'], raw.RetestInterval) ?? SECOND,
    allAddresses: raw.AllAddresses ?? false,
  };
}

export function readTarget(values: Values, path: Path, raw: RawTarget, policy: Policy): TargetSpec {
  if (raw.Destination === undefined && raw.Url === undefined) {
    values.problems.error([...path, 'Destination'], 'is missing. Add an address or a host name, or a Url.');
  }
  const probe = readProbeSettings(values, path, raw);
  const url = probe.url === undefined ? undefined : new URL(probe.url);
  const destination = values.parse([...path, 'Destination'], raw.Destination ?? url?.hostname, parseDestination) ?? '';
  const port = probe.port || url?.port;
  return {
    kind: 'target',
    // A URL's path and query may hold a secret, so only its host is ever shown.
    name: raw.Name ?? destination,
    address: probe.protocol === 'icmp' ? destination : `${destination} ${probe.protocol}${port ? `/${port}` : ''}`,
    twin: '',
    policy,
    parents: NONE,
    destination,
    period: values.duration([...path, 'Period'], raw.Period, 10) ?? 30 * SECOND,
    probe,
    check: readCheckSettings(values, path, raw),
  };
}
