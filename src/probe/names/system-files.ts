import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import { SECOND } from '../../common/duration.js';
import { codeOf } from '../../common/errors.js';
import { append } from '../../common/lists.js';

/** How this machine looks up names. */
export interface NameSettings {
  /** From /etc/hosts: each name's addresses. */
  readonly hosts: ReadonlyMap<string, readonly string[]>;
  /** From /etc/resolv.conf. `patience` is all the time that it allows one query. */
  readonly servers: readonly string[];
  readonly search: readonly string[];
  /** A name with fewer dots is tried in the search domains first. */
  readonly ndots: number;
  readonly timeout: number;
  readonly patience: number;
  /** From /etc/nsswitch.conf: the sources besides those two, such as mDNS. */
  readonly otherSources: readonly string[];
}

export interface SystemFiles {
  readonly hosts: string;
  readonly resolvConf: string;
  readonly nsswitch: string;
  readonly hostname: string;
}

// The defaults and limits of resolv.conf(5).
const TIMEOUT = { least: 1, usual: 5, most: 30 };
const ATTEMPTS = { least: 1, usual: 2, most: 5 };
const NDOTS = { least: 0, usual: 1, most: 15 };
const MOST_SERVERS = 3;

function wordsByLine(text: string): string[][] {
  return text
    .toLowerCase()
    .split('\n')
    .map((line) =>
      line
        .replace(/[#;].*/, '')
        .trim()
        .split(/\s+/),
    );
}

function numberOption(options: readonly string[], name: string, { least, usual, most }: typeof TIMEOUT): number {
  const given = parseInt(options.findLast((option) => option.startsWith(`${name}:`))?.slice(name.length + 1) ?? '');
  return Number.isNaN(given) ? usual : Math.max(least, Math.min(most, given));
}

export function parseNameSettings(
  files: SystemFiles,
  { LOCALDOMAIN, RES_OPTIONS = '' }: NodeJS.ProcessEnv,
): NameSettings {
  const hosts = new Map<string, string[]>();
  for (const [address = '', ...names] of wordsByLine(files.hosts))
    for (const name of names) append(hosts, name, address);

  const lines = wordsByLine(
    `${files.resolvConf}\noptions ${RES_OPTIONS}\n${LOCALDOMAIN ? `search ${LOCALDOMAIN}` : ''}`,
  );
  const options = lines.filter(([key]) => key === 'options').flat();
  const listed = lines.flatMap(([key, server = '']) => (key === 'nameserver' && isIP(server) ? server : []));
  const servers = listed.length > 0 ? listed.slice(0, MOST_SERVERS) : ['127.0.0.1'];
  const ownDomain = files.hostname.split('.').slice(1).join('.');
  const search = lines.findLast(([key]) => key === 'search' || key === 'domain')?.slice(1) ?? [ownDomain];
  const timeout = numberOption(options, 'timeout', TIMEOUT) * SECOND;

  const sources = /^\s*hosts\s*:([^#\n]*)/m.exec(files.nsswitch)?.[1]?.replace(/\[.*?\]/g, ' ') ?? '';
  return {
    hosts,
    servers,
    search: search.map((domain) => domain.replace(/\.$/, '')).filter(Boolean),
    ndots: numberOption(options, 'ndots', NDOTS),
    timeout,
    patience: timeout * numberOption(options, 'attempts', ATTEMPTS) * servers.length,
    otherSources: sources.split(/\s+/).filter((source) => !['', 'files', 'dns'].includes(source)),
  };
}

function textOf(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    if (codeOf(error) === 'EMFILE' || codeOf(error) === 'ENFILE') throw error;
    return '';
  }
}

let last: { readonly text: string; readonly settings: NameSettings } | undefined;

/** The files change with the network, so they are read each time, and parsed when they differ. */
export function readNameSettings(): NameSettings {
  const files: SystemFiles = {
    hosts: textOf('/etc/hosts'),
    resolvConf: textOf('/etc/resolv.conf'),
    nsswitch: textOf('/etc/nsswitch.conf'),
    hostname: hostname(),
  };
  const text = Object.values(files).join('\0');
  if (text !== last?.text) last = { text, settings: parseNameSettings(files, process.env) };
  return last.settings;
}
