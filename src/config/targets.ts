import { formatAddress } from '../common/address.js';
import { digest } from '../common/digest.js';
import { SECOND } from '../common/duration.js';
import { NONE } from '../common/lists.js';
import { slipInName } from './address-slips.js';
import type { CheckSettings, Policy, ProbeSettings, TargetSpec } from './model.js';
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

/** Enough to tell two targets on one host apart. A URL's path and query may hold a secret, so a digest stands for them. */
function describe(
  destination: string,
  { protocol, port, source, interface: device }: ProbeSettings,
  url: URL | undefined,
): string {
  const service = protocol !== 'icmp' && [protocol, port || url?.port].filter(Boolean).join('/');
  const page =
    url &&
    url.href !== `http://${destination}/` &&
    `#${digest(url.protocol, url.hostname, url.pathname, url.search).slice(0, 6)}`;
  return [destination, service, page, source && `from ${formatAddress(source)}`, device && `on ${device}`]
    .filter(Boolean)
    .join(' ');
}

/** An unnamed target that has lost its `}, {` repeats no key, and passes for one more setting of its neighbour. */
function warnOfTwoHosts({ problems }: Values, path: Path, raw: RawTarget, destination: string, url: URL): void {
  const isSameHost = url.hostname.replace(/^\[|\]$/g, '') === destination.toLowerCase().replace(/%.*/, '');
  if (isSameHost || raw.Destination === undefined || raw.Protocol !== undefined) return;
  problems.warnings.add(
    [...path, 'Url'],
    `is fetched from ${destination}, so its own host is not checked. If these are two targets, put "}, {" between them, or give each a row. Otherwise add "Protocol": "http".`,
  );
}

export function readTarget(values: Values, path: Path, raw: RawTarget, policy: Policy): TargetSpec {
  if (raw.Destination === undefined && raw.Url === undefined) {
    values.problems.error([...path, 'Destination'], 'is missing. Add an address or a host name, or a Url.');
  }
  const probe = readProbeSettings(values, path, raw);
  const url = probe.url === undefined ? undefined : new URL(probe.url);
  const destination = values.parse([...path, 'Destination'], raw.Destination ?? url?.hostname, parseDestination) ?? '';
  const slip = slipInName(destination);
  if (slip) values.problems.warnings.add([...path, 'Destination'], slip);
  if (url) warnOfTwoHosts(values, path, raw, destination, url);
  if (raw.Interval !== undefined && (raw.Count ?? raw.NumPings ?? 1) === 1)
    values.problems.warnings.add(
      [...path, 'Interval'],
      'is the time between the probes of one check, and this has only one. For the time between checks, write Period.',
    );
  return {
    kind: 'target',
    name: raw.Name ?? destination,
    address: describe(destination, probe, url),
    nameSuffix: '',
    policy,
    parents: NONE,
    destination,
    period: values.duration([...path, 'Period'], raw.Period, 10) ?? 30 * SECOND,
    probe,
    check: readCheckSettings(values, path, raw),
  };
}
