import { request, type IncomingMessage } from 'node:http';
import { json } from 'node:stream/consumers';
import { codeOf, Failure, UsageError } from '../common/errors.js';
import { controlSocketIn } from '../system/control-socket.js';
import { SERVICE_DIRECTORY, stateDirectory } from '../system/state-directory.js';

export interface ControlFlags {
  readonly stateDir?: string;
  readonly json?: boolean;
}

/** A reload of a million peers takes this long. */
const PATIENCE = 120_000;

function send(directory: string, method: string, path: string, body: object | undefined): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    request(
      { socketPath: controlSocketIn(directory), method, path, agent: false, signal: AbortSignal.timeout(PATIENCE) },
      resolve,
    )
      .on('error', reject)
      .end(body && JSON.stringify(body));
  });
}

/** Asks the user's own daemon, or else the systemd service. */
export async function ask<T>({ stateDir }: ControlFlags, method: string, path: string, body?: object): Promise<T> {
  const { path: own, isDefault } = stateDirectory(stateDir);
  const directories = isDefault ? [own, SERVICE_DIRECTORY] : [own];
  let forbidden: string | undefined;
  for (const directory of directories) {
    let response: IncomingMessage;
    try {
      response = await send(directory, method, path, body);
    } catch (error) {
      if (codeOf(error) === 'EACCES') forbidden = directory;
      else if (!['ENOENT', 'ECONNREFUSED', 'ENOTDIR'].includes(codeOf(error) ?? ''))
        throw new Failure(`The daemon on ${directory} does not answer (${codeOf(error)}). Look at its log.`);
      continue;
    }
    const answer = (await json(response)) as T & { error?: string };
    if (answer.error === undefined) return answer;
    throw new (response.statusCode === 500 ? Failure : UsageError)(answer.error);
  }
  if (forbidden) throw new Failure(`Only root and the daemon's user may use ${forbidden}. Run this with sudo.`);
  throw new Failure(
    `No lastseen is running on ${directories.join(' or ')}. Start it, or name its directory with --state-dir.`,
  );
}

/** Follows the pages of a list of monitors to its end. */
export async function askForAll<T extends { total: number; monitors: readonly unknown[] }>(
  flags: ControlFlags,
  path: string,
  query: Record<string, string | undefined>,
): Promise<T> {
  const given = Object.entries(query).filter((entry): entry is [string, string] => entry[1] !== undefined);
  const page = (offset: number): Promise<T> =>
    ask<T>(flags, 'GET', `${path}?${String(new URLSearchParams([...given, ['offset', String(offset)]]))}`);
  const first = await page(0);
  const monitors = [...first.monitors];
  for (let next = first; next.monitors.length > 0 && monitors.length < first.total; monitors.push(...next.monitors))
    next = await page(monitors.length);
  return { ...first, monitors };
}
