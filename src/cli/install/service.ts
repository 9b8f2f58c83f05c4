import { spawnSync } from 'node:child_process';
import { chmodSync, chownSync, existsSync, mkdirSync, realpathSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Failure, messageOf } from '../../common/errors.js';
import { loadEngine } from '../../icmp/engines.js';
import { packageFile } from '../../system/installation.js';
import { findAccount } from '../../system/privileges.js';
import { renderUnit, SERVICE_CONFIG, SERVICE_USER, starterConfig, UNIT_PATH } from './unit.js';

export interface Step {
  readonly description: string;
  readonly preview?: string;
  readonly carryOut: () => void;
}

/** The unit's sandbox hides these. */
const HIDDEN = /^\/(home|root|run\/user|tmp|var\/tmp)\//;

function system(program: string, args: readonly string[], input?: string): void {
  const { status, stderr, error } = spawnSync(program, args, { input, encoding: 'utf8' });
  if (status !== 0) throw new Failure(`"${[program, ...args].join(' ')}" failed: ${error?.message ?? stderr.trim()}`);
}

/** Why the service's user could not get to this path. */
function whyUnreachable(path: string): string | undefined {
  const hidden = HIDDEN.exec(path)?.[0];
  if (hidden) return `is under ${hidden}, which the service cannot see`;
  for (let part = dirname(path); part !== '/'; part = dirname(part)) {
    const status = statSync(part, { throwIfNoEntry: false });
    if (status && (status.mode & 0o001) === 0 && part !== dirname(SERVICE_CONFIG))
      return `is in ${part}, which other users may not enter`;
  }
  return undefined;
}

function findObstacles(node: string, main: string, config: string): string[] {
  const reach = (what: string, path: string, remedy: string): string | undefined => {
    const why = whyUnreachable(path);
    return why && `${what}, ${path}, ${why}. ${remedy}`;
  };
  const obstacles = [
    process.getuid?.() !== 0 && 'Only root can install a service. Run this with sudo.',
    !existsSync('/run/systemd/system') && 'systemd is not running here. See docs/install.md for running without it.',
    reach(
      'Node',
      node,
      'Install Node for the whole system, or copy it to /usr/local/bin, and run this again with that one.',
    ),
    reach('lastseen', main, 'Install it for the whole system: npm pack && sudo npm install --global ./lastseen-*.tgz'),
    reach('The configuration', config, `Move it to ${SERVICE_CONFIG}.`),
  ];
  try {
    loadEngine('batch');
  } catch (error) {
    obstacles.push(`The service needs koffi to talk to systemd. ${messageOf(error)}`);
  }
  return obstacles.filter((obstacle) => typeof obstacle === 'string');
}

/** The file holds secrets: root may write it, the service read it, and nobody else either. */
function protect(config: string): void {
  const gid = findAccount(SERVICE_USER)?.gid ?? 0;
  const ownDirectory = dirname(SERVICE_CONFIG);
  for (const path of [...(config.startsWith(join(ownDirectory, '/')) ? [ownDirectory] : []), config]) {
    const status = statSync(path);
    chownSync(path, status.uid, gid);
    chmodSync(path, status.isDirectory() ? 0o750 : 0o640);
  }
}

function start(): void {
  system('systemctl', ['daemon-reload']);
  system('systemctl', ['enable', '--quiet', 'lastseen.service']);
  try {
    system('systemctl', ['restart', 'lastseen.service']);
  } catch {
    const { stdout } = spawnSync(
      'journalctl',
      ['--unit=lastseen.service', '--lines=15', '--output=cat', '--no-pager'],
      { encoding: 'utf8' },
    );
    throw new Failure(`The service did not start. Put right what its log says, and run this again:\n${stdout}`);
  }
}

/** Every step can be repeated. */
export function planInstallation(config: string): { obstacles: string[]; steps: Step[] } {
  const [node, main] = [realpathSync(process.execPath), realpathSync(packageFile('dist/cli/main.js'))];
  const unit = renderUnit(node, main, config);
  const writeStarter = (): void => {
    mkdirSync(dirname(config), { recursive: true });
    writeFileSync(config, starterConfig(), { flag: 'wx', mode: 0o600 });
  };
  const steps = [
    !findAccount(SERVICE_USER) && {
      description: `create the system user ${SERVICE_USER}`,
      carryOut: () => system('systemd-sysusers', ['-'], `u ${SERVICE_USER} - "lastseen" -\n`),
    },
    !existsSync(config) && { description: `write a starter configuration to ${config}`, carryOut: writeStarter },
    { description: `let only its owner and the service read ${config}`, carryOut: () => protect(config) },
    { description: `write ${UNIT_PATH}`, preview: unit, carryOut: () => writeFileSync(UNIT_PATH, unit) },
    { description: 'enable and start lastseen.service', carryOut: start },
  ];
  return { obstacles: findObstacles(node, main, config), steps: steps.filter((step) => step !== false) };
}
