import { isLoopbackHost } from '../common/address.js';
import { MINUTE } from '../common/duration.js';
import { UsageError } from '../common/errors.js';
import { quote } from '../common/text.js';
import { parseDatabaseUrl, warningsFor } from './database-url.js';
import type { ClusterSettings, Config, StatusSettings } from './model.js';
import type { RawConfig } from './schema.js';
import { parseServerUrl, type Values } from './values.js';

const SHORTEST_TOKEN = 16;

function parseListen(text: string): { host: string; port: number } {
  const [, bracketed, plain, port] = /^(?:\[([^\]]+)\]|([^:\s/]*)):(\d+)$/.exec(text.trim()) ?? [];
  if (Number(port) >= 1 && Number(port) <= 65535) return { host: bracketed ?? plain ?? '', port: Number(port) };
  if (text.includes('://')) throw new UsageError('is a URL. Write only host:port, such as "127.0.0.1:8080".');
  throw new UsageError(
    `${quote(text)} is not host:port. Write "127.0.0.1:8080", "[::1]:8080", or ":8080" for every address.`,
  );
}

function parseStatusToken(text: string): string {
  if (/[^\t -~]/.test(text))
    throw new UsageError('holds a line break or a character outside ASCII, which a browser cannot send. Remove it.');
  if (text.length >= SHORTEST_TOKEN) return text;
  throw new UsageError(`is easy to guess. Use at least ${SHORTEST_TOKEN} characters; "lastseen token" makes one.`);
}

export function readStatus(values: Values, { Status: raw }: RawConfig): StatusSettings | undefined {
  if (!raw) return undefined;
  const listen = values.parse(['Status', 'Listen'], raw.Listen, parseListen);
  const token = values.secret(['Status', 'Token'], raw.Token, parseStatusToken);
  const readToken = values.secret(['Status', 'ReadToken'], raw.ReadToken, parseStatusToken);
  const hasToken = (raw.Token ?? raw.ReadToken) !== undefined;
  if (readToken !== undefined && readToken === token)
    values.problems.error(['Status', 'ReadToken'], 'is the same as Token, which can change things. Make another.');
  if (raw.RequireToken && !hasToken)
    values.problems.error(['Status', 'RequireToken'], 'needs a Token or a ReadToken. "lastseen token" makes one.');
  if (listen && !isLoopbackHost(listen.host) && !hasToken && !raw.Public) {
    values.problems.warnings.add(
      ['Status', 'Listen'],
      'is not loopback, so without Token or Public only /beat and /healthz will answer. Add a Token.',
    );
  }
  const access = { token, readToken, requiresToken: raw.RequireToken ?? false, isPublic: raw.Public ?? false };
  return listen && { ...listen, ...access, title: raw.Title };
}

export function readCluster(values: Values, { Cluster: raw }: RawConfig): ClusterSettings | undefined {
  const path = ['Cluster', 'Database'];
  const checkUrl = (text: string): string => {
    for (const warning of warningsFor(parseDatabaseUrl(text))) values.problems.warnings.add(path, warning);
    return text;
  };
  return (
    raw && {
      database: values.secret(path, raw.Database, checkUrl) ?? '',
      node: values.secret(['Cluster', 'Node'], raw.Node, String),
    }
  );
}

export function readDeadMansSwitch(values: Values, { DeadMansSwitch: raw }: RawConfig): Config['deadMansSwitch'] {
  if (!raw) return undefined;
  const isBare = typeof raw === 'string';
  const url = values.secret(
    isBare ? ['DeadMansSwitch'] : ['DeadMansSwitch', 'Url'],
    isBare ? raw : raw.Url,
    parseServerUrl,
  );
  return {
    url: url ?? '',
    interval: values.duration(['DeadMansSwitch', 'Interval'], isBare ? undefined : raw.Interval, 100) ?? MINUTE,
  };
}
