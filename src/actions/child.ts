import { spawn, type StdioOptions } from 'node:child_process';
import { openSync } from 'node:fs';
import type { Socket } from 'node:net';
import { formatDuration } from '../common/duration.js';
import { codeOf } from '../common/errors.js';
import { systemClock } from '../system/clock.js';
import { inheritable } from '../system/descriptors.js';
import { capabilitySet, type Account } from '../system/privileges.js';

export interface ChildOptions {
  readonly timeout: number;
  readonly signal: AbortSignal;
  readonly account?: Account | undefined;
  readonly variables?: Readonly<Record<string, string>>;
}

const MOST_OUTPUT = 2000;
const KILL_AFTER = 2000;
/** Everything else in the daemon's environment may be a secret, or systemd's. */
const INHERITED = /^(PATH|LANG|LANGUAGE|LC_\w+|TZ|HOME|USER|LOGNAME)$/;

let devNull: number | undefined;

/** Puts /dev/null in the child wherever a raw socket would be. */
function descriptors(): StdioOptions {
  const extra = Array.from({ length: Math.max(2, ...inheritable) - 2 }, (_, index) =>
    inheritable.has(index + 3) ? (devNull ??= openSync('/dev/null', 'r')) : 'ignore',
  );
  return ['ignore', 'pipe', 'pipe', ...extra];
}

/** Node can neither drop an ambient capability nor give a child its groups; util-linux's setpriv does both. */
function withPrivileges(command: readonly string[], account: Account | undefined): readonly string[] {
  if (!account && capabilitySet('Amb') === 0n) return command;
  const identity = account ? [`--reuid=${account.uid}`, `--regid=${account.gid}`, '--init-groups'] : [];
  return ['setpriv', ...identity, '--inh-caps=-all', '--ambient-caps=-all', '--', ...command];
}

function environment({ account, variables }: ChildOptions): NodeJS.ProcessEnv {
  const inherited = Object.fromEntries(Object.entries(process.env).filter(([name]) => INHERITED.test(name)));
  return {
    PATH: '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin',
    ...inherited,
    ...(account && { HOME: account.home, USER: account.name, LOGNAME: account.name }),
    ...variables,
  };
}

function signalGroup(leader: number | undefined, signal: NodeJS.Signals): boolean {
  try {
    return leader !== undefined && process.kill(-leader, signal);
  } catch (error) {
    return codeOf(error) === 'ESRCH';
  }
}

/** Runs a program in a process group of its own. Rejects with the cause and the end of its output. */
export function runChild(command: readonly string[], options: ChildOptions): Promise<void> {
  const [program = '', ...args] = withPrivileges(command, options.account);
  return new Promise((resolve, reject) => {
    const child = spawn(program, args, { detached: true, stdio: descriptors(), env: environment(options) });
    let output = '';
    let cause: string | undefined;
    for (const pipe of [child.stdout, child.stderr])
      pipe?.setEncoding('utf8').on('data', (text: string) => (output = (output + text).slice(-MOST_OUTPUT)));
    const end = (why: string): void => {
      cause = why;
      if (signalGroup(child.pid, 'SIGTERM')) setTimeout(signalGroup, KILL_AFTER, child.pid, 'SIGKILL');
      else reject(new Error(`${why}, and could not be ended: that needs CAP_KILL`));
    };
    const onAbort = (): void => {
      end('was ended, since lastseen is stopping');
      process.once('exit', () => signalGroup(child.pid, 'SIGKILL'));
    };
    const cancelTimeout = systemClock.after(options.timeout, () =>
      end(`timed out after ${formatDuration(options.timeout)}`),
    );
    options.signal.addEventListener('abort', onAbort);
    const finish = (failure: string | undefined): void => {
      cancelTimeout();
      options.signal.removeEventListener('abort', onAbort);
      // Something that it left in the background may hold the pipes for ever, so only a failure waits for them, briefly.
      for (const pipe of [child.stdout, child.stderr]) (pipe as Socket | null)?.unref();
      if (failure === undefined) resolve();
      else setTimeout(() => reject(new Error(output.trim() ? `${failure}: ${output.trim()}` : failure)), 50);
    };
    child.on('error', (error) => finish(`${program} could not be started (${codeOf(error)})`));
    child.on('exit', (code, signal) => finish(cause ?? (code === 0 ? undefined : `exited with ${code ?? signal}`)));
  });
}
