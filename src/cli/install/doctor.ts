import { spawnSync } from 'node:child_process';
import { accessSync, constants, existsSync, statfsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { Accounts } from '../../actions/accounts.js';
import { isLoopbackHost } from '../../common/address.js';
import { messageOf } from '../../common/errors.js';
import { loadConfig } from '../../config/load.js';
import type { Config, StatusSettings } from '../../config/model.js';
import { thisMachine } from '../../system/files.js';
import { SERVICE_DIRECTORY, stateDirectory } from '../../system/state-directory.js';
import { failure, ok, warning, type Finding } from './finding.js';
import { checkNeighbourTable } from './neighbours.js';
import { checkCapability, checkEngine, checkLoopback, checkReceiveBuffer } from './network-checks.js';
import { useServiceVariables } from './service-variables.js';
import { serviceConfig, UNIT_PATH } from './unit.js';
import { checkWebhooks } from './webhook-checks.js';

export interface DoctorOptions {
  readonly config?: string;
  readonly stateDir?: string;
}

const LEAST_FREE = 50e6;
const EARLIEST_YEAR = 2026;

function checkConfig(path: string | undefined): Finding & { config?: Config } {
  if (path === undefined) return warning('None was checked. Name one with --config.');
  useServiceVariables(path);
  try {
    const { config, warnings } = loadConfig(path, thisMachine);
    const all = [...warnings, ...new Accounts(config).warnings];
    if (config.webhooks.length > 0 && statSync(path).mode & 0o004)
      all.push(`Every user can read ${path}, and a webhook URL is a secret. Run: chmod o-r ${path}`);
    return { config, ...(all.length > 0 ? warning(all.join('\n')) : ok(`${path} is valid.`)) };
  } catch (error) {
    return failure(messageOf(error));
  }
}

function checkAccess({ host, requiresToken, isPublic, token, readToken }: StatusSettings): Finding {
  const publicly = isPublic ? ' Anyone may read the public view.' : '';
  if (!isLoopbackHost(host) || requiresToken) return ok(`Reading the addresses needs a token.${publicly}`);
  const remedy = `Set ${(token ?? readToken) === undefined ? 'Token and ' : ''}"RequireToken": true in Status.`;
  return warning(
    `Without a token, every user and program on this machine can read all names, addresses and history, and so can anyone behind a tunnel or a proxy that adds no forwarding header. ${remedy}`,
  );
}

/** Creates nothing, since a directory made by root would be of no use to the daemon's user. */
function checkStateDirectory(flag: string | undefined): Finding {
  const { path: own, isDefault } = stateDirectory(flag);
  const path = isDefault && existsSync(UNIT_PATH) ? SERVICE_DIRECTORY : own;
  let existing = path;
  while (!existsSync(existing)) existing = dirname(existing);
  try {
    accessSync(`${existing}/.`, constants.W_OK);
  } catch {
    if (path === SERVICE_DIRECTORY) return warning(`${path} belongs to the service. Run doctor with sudo to check it.`);
    return (isDefault ? warning : failure)(
      `${path} is not writable, so nothing would survive a restart. Give it to this user, or choose another with --state-dir.`,
    );
  }
  const { bavail, bsize } = statfsSync(existing);
  const free = `${Math.floor((bavail * bsize) / 1e6)} MB free`;
  return bavail * bsize < LEAST_FREE
    ? warning(`${path} has only ${free}. Free some space.`)
    : ok(`${path} is writable, with ${free}.`);
}

function checkClock(): Finding {
  const remedy =
    'Decisions do not depend on it, but TLS, signatures and the times in alerts do. Run: sudo timedatectl set-ntp true';
  if (new Date().getFullYear() < EARLIEST_YEAR)
    return failure(`The clock says ${new Date().toISOString()}, which is in the past. ${remedy}`);
  const { stdout } = spawnSync('timedatectl', ['show', '--value', '--property=NTPSynchronized'], {
    encoding: 'utf8',
    timeout: 3000,
  });
  const answer = String(stdout).trim();
  if (answer === 'no') return warning(`The clock is not synchronised. ${remedy}`);
  return ok(
    answer === 'yes'
      ? 'It is synchronised.'
      : `It says ${new Date().toISOString()}; whether it is synchronised cannot be told here.`,
  );
}

/** Checks what goes wrong in practice. It sends no alert and changes nothing. */
export async function* examine(options: DoctorOptions): AsyncGenerator<Finding & { topic: string }> {
  const { config, ...finding } = checkConfig(options.config ?? serviceConfig());
  yield { topic: 'capability', ...checkCapability(config) };
  for (const name of ['batch', 'raw-socket'] as const) yield { topic: name, ...checkEngine(name) };
  for (const family of [4, 6] as const) yield { topic: `IPv${family}`, ...(await checkLoopback(family)) };
  yield { topic: 'configuration', ...finding };
  if (config?.status) yield { topic: 'status page', ...checkAccess(config.status) };
  yield { topic: 'state directory', ...checkStateDirectory(options.stateDir) };
  yield { topic: 'receive buffer', ...checkReceiveBuffer(config) };
  yield { topic: 'neighbour table', ...checkNeighbourTable(config) };
  yield { topic: 'clock', ...checkClock() };
  if (config) yield { topic: 'webhooks', ...(await checkWebhooks(config)) };
  if (!config?.cluster) return;
  const { checkDatabase } = await import('./database-check.js');
  yield { topic: 'database', ...(await checkDatabase(config.cluster.database)) };
}
