import { basicAuthorization, credentialsOf } from '../common/credentials.js';
import { digest } from '../common/digest.js';
import { DAY, MINUTE, SECOND } from '../common/duration.js';
import { UsageError } from '../common/errors.js';
import { hasWrongPrecision } from '../common/precision.js';
import { serverOf } from '../common/server-url.js';
import type { Action, InfluxAction } from './model.js';
import type { RawAction } from './schema.js';
import type { Path } from './source.js';
import { parseHeaderValue, parseServerUrl, type Values } from './values.js';

type Kind = Action['kind'];
type TextKey = 'Cmd' | 'Path' | 'Message' | 'Name' | 'Host' | 'Endpoint' | 'Linedata';

const COMMON_KEYS = ['Action', 'RunIf', 'Delay', 'Cooldown', 'Timeout'];
const KINDS: Readonly<Record<Kind, { needs: readonly TextKey[]; takes: readonly string[]; timeout: number }>> = {
  command: { needs: ['Cmd'], takes: ['User', 'Literal'], timeout: DAY },
  log: { needs: ['Path', 'Message'], takes: ['Header', 'User'], timeout: MINUTE },
  influx: {
    needs: ['Host', 'Endpoint', 'Linedata'],
    takes: ['Port', 'Authorization', 'BackupPath', 'BackupUsername'],
    timeout: 30 * SECOND,
  },
  'service-restart': { needs: ['Name'], takes: [], timeout: 5 * MINUTE },
  reboot: { needs: [], takes: [], timeout: 5 * MINUTE },
};

function checkKeys(values: Values, path: Path, raw: RawAction): void {
  const { needs, takes } = KINDS[raw.Action];
  for (const key of needs) {
    if (!raw[key]) values.problems.error([...path, key], `is missing, and a ${raw.Action} action needs it. Add it.`);
  }
  for (const key of Object.keys(raw)) {
    if (![...COMMON_KEYS, ...needs, ...takes].includes(key))
      values.problems.warnings.add([...path, key], `means nothing to a ${raw.Action} action, and is ignored.`);
  }
}

function parseUnit(text: string): string {
  if (/^[\w:.@\\][\w:.@\\-]*$/.test(text)) return text;
  throw new UsageError('is not the name of a systemd unit. Write one like "wg-quick@wg0.service".');
}

function parseHost(host: string): { url: URL; hasScheme: boolean; hasPort: boolean } {
  const hasScheme = host.includes('://');
  const written = hasScheme
    ? host
    : `http://${/^[\da-f]*:[\da-f]*:[\da-f:.]*(%.+)?$/i.test(host) ? `[${host}]` : host}`;
  // A host has no path, so all up to the last @ is the login.
  const encoded = written.replace(/(?<=\/\/).*(?=@)/, (login) => login.replace(/[/?#]/g, encodeURIComponent));
  return { url: new URL(parseServerUrl(encoded)), hasScheme, hasPort: /\/\/[^/]*:\d+(\/|$)/.test(encoded) };
}

function originsOf(
  { url, hasScheme, hasPort }: ReturnType<typeof parseHost>,
  port: number | undefined,
): Pick<InfluxAction, 'origin' | 'otherOrigin'> {
  const origin = serverOf(url.href);
  // InfluxDB Cloud has no 8086.
  if (port === undefined && (hasPort || url.hostname.endsWith('.influxdata.com')))
    return { origin, otherOrigin: undefined };
  url.port = String(port ?? 8086);
  return { origin: serverOf(url.href), otherOrigin: hasScheme && port === undefined ? origin : undefined };
}

/** InfluxDB 1 takes a precision that it does not know, such as version 2's "us", for nanoseconds. */
function withKnownPrecision(values: Values, path: Path, endpoint: string): string {
  // Version 2 refuses version 1's short names.
  if (/^[^?]*\/api\/v2/.test(endpoint)) return endpoint.replace(/(?<=[?&]precision=[un])(?=&|$)/, 's');
  if (/^[^?]*\/api\/v\d/.test(endpoint)) return endpoint;
  return endpoint.replace(/(?<=[?&]precision=)(?!(?:h|m|s|ms|u|ns?)(?:&|$))[^&]*/, (unknown) => {
    const known = unknown === 'us' ? 'u' : 's';
    const warning = `has a precision that InfluxDB 1 does not know, which would store points in 1970. It is read as "${known}". Change it.`;
    values.problems.warnings.add([...path, 'Endpoint'], warning);
    return known;
  });
}

function warnOfPrecision(values: Values, path: Path, endpoint: string, line: string): void {
  if (!hasWrongPrecision(line, /[?&]precision=([^&]*)/.exec(endpoint)?.[1])) return;
  values.problems.warnings.add(
    [...path, 'Linedata'],
    "ends in a time that does not fit the Endpoint's precision, and would be stored far from today, as in 1970. lastseen writes the time in that precision instead. Remove it from the line.",
  );
}

/** Mends two slips in srd's manual that people copy. */
function readInflux(
  values: Values,
  path: Path,
  raw: RawAction,
): Pick<InfluxAction, 'origin' | 'otherOrigin' | 'endpoint' | 'authorization' | 'line'> {
  const mend = (key: TextKey, text: string, slip: RegExp, mended: string, warning: string): string => {
    if (slip.test(text)) values.problems.warnings.add([...path, key], warning);
    return text.replace(slip, mended);
  };
  const written = (values.secret([...path, 'Endpoint'], raw.Endpoint, String) ?? '').replace(/^\/*/, '/');
  const endpoint = withKnownPrecision(values, path, written);
  if (/[\r\n]/.test(raw.Linedata?.trim() ?? ''))
    values.problems.error([...path, 'Linedata'], 'has several lines. Use one action for each.');
  warnOfPrecision(values, path, endpoint, raw.Linedata?.trim() ?? '');
  const host = values.secret([...path, 'Host'], raw.Host, parseHost);
  if (host && !endpoint.startsWith(host.url.pathname))
    values.problems.warnings.add([...path, 'Host'], 'has a path, which is ignored. Move it to the start of Endpoint.');
  const origins = host && originsOf(host, raw.Port);
  const login = basicAuthorization('authorization', host && credentialsOf(host.url));
  return {
    origin: origins?.origin ?? '',
    otherOrigin: origins?.otherOrigin,
    endpoint: mend(
      'Endpoint',
      endpoint,
      /^([^?&]*)&/,
      '$1?',
      'has "&" where the query starts, and is read as if it had "?". Change it.',
    ),
    authorization:
      values.secret([...path, 'Authorization'], raw.Authorization, parseHeaderValue) ?? login.authorization,
    line: mend(
      'Linedata',
      raw.Linedata?.trim() ?? '',
      /^((?:[^\\ ]|\\.)*), +/,
      '$1 ',
      'has a stray comma before the first space, which is ignored. Remove it.',
    ),
  };
}

function readAction(values: Values, path: Path, raw: RawAction, key: string): Action {
  checkKeys(values, path, raw);
  const trigger = {
    key,
    runIf: raw.RunIf === 'up-again' ? 'up-new' : (raw.RunIf ?? 'down'),
    delay: values.duration([...path, 'Delay'], raw.Delay) ?? 0,
    cooldown: values.duration([...path, 'Cooldown'], raw.Cooldown) ?? 0,
    timeout: values.duration([...path, 'Timeout'], raw.Timeout, 1) ?? KINDS[raw.Action].timeout,
  } as const;
  switch (raw.Action) {
    case 'command':
      return { ...trigger, kind: 'command', command: raw.Cmd ?? '', user: raw.User, isLiteral: raw.Literal ?? false };
    case 'log':
      return {
        ...trigger,
        kind: 'log',
        path: raw.Path ?? '',
        message: raw.Message ?? '',
        header: raw.Header,
        user: raw.User,
      };
    case 'influx':
      return {
        ...trigger,
        kind: 'influx',
        ...readInflux(values, path, raw),
        backupPath: raw.BackupPath,
        backupUser: raw.BackupUsername,
      };
    case 'service-restart':
      return { ...trigger, kind: 'service-restart', unit: values.parse([...path, 'Name'], raw.Name, parseUnit) ?? '' };
    case 'reboot':
      if (trigger.delay < MINUTE) {
        values.problems.warnings.add(
          [...path, 'Delay'],
          'is under a minute, which leaves little time to log in between reboots. Raise it.',
        );
      }
      return { ...trigger, kind: 'reboot' };
  }
}

export function readActions(values: Values, path: Path, list: readonly RawAction[]): Action[] {
  const keys = new Set<string>();
  return list.flatMap((raw, index) => {
    if (!(raw.Action in KINDS)) return [];
    // Timing is left out, so that tuning it during an outage does not run the action again.
    let key = digest(raw.Action, raw.RunIf, raw.Cmd, raw.Name, raw.Path, raw.Message, raw.Linedata);
    while (keys.has(key)) key = digest(key);
    keys.add(key);
    return readAction(values, [...path, index], raw, key);
  });
}
