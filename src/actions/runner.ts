import { setMaxListeners } from 'node:events';
import { messageOf } from '../common/errors.js';
import { singleLine } from '../common/text.js';
import type { Action, Config } from '../config/model.js';
import type { Monitor } from '../monitor/monitor.js';
import type { Send } from '../system/http-client.js';
import { logFor, type Log } from '../system/log.js';
import { Accounts, actionsOf } from './accounts.js';
import { runCommand } from './command.js';
import type { Context } from './context.js';
import { Influx } from './influx.js';
import { ActionQueue, MOST_WAITING } from './queue.js';
import { appendToLog } from './log.js';
import { fill, type Values } from './placeholders.js';
import { askSystemd } from './systemctl.js';
import { isRepair } from './triggers.js';

function describe(action: Action, values: Values): string {
  const show = (template: string): string => fill(template, values, singleLine);
  switch (action.kind) {
    case 'command':
      return `run ${action.isLiteral ? action.command : show(action.command)}`;
    case 'log':
      return `append "${show(action.message)}" to ${show(action.path)}`;
    case 'influx':
      return `write "${show(action.line)}" to ${action.origin}`;
    case 'service-restart':
      return `restart ${action.unit}`;
    case 'reboot':
      return 'reboot';
  }
}

/** Carries out actions in the background. Nothing that one does can reach the monitor. */
export class Runner {
  readonly #log: Log;
  readonly #isDryRun: boolean;
  readonly #influx: Influx;
  readonly #queue = new ActionQueue();
  readonly #stopping = new AbortController();
  /** The last failure of each action, so that one which fails on every check is logged once. */
  readonly #failures = new Map<string, string>();
  #accounts: Accounts | undefined;

  constructor(log: Log, send: Send, isDryRun: boolean) {
    this.#log = log;
    this.#isDryRun = isDryRun;
    this.#influx = new Influx(send, log);
    setMaxListeners(0, this.#stopping.signal);
  }

  configure(config: Config): void {
    this.#accounts = new Accounts(config);
    this.#influx.configure(actionsOf(config));
    this.#failures.clear();
    for (const warning of this.#accounts.warnings) this.#log.warn(warning);
  }

  run({ id, spec }: Monitor, action: Action, values: Values): void {
    const log = (): Log => logFor(this.#log, spec.policy.logLevel);
    const about = { name: spec.name, action: action.kind };
    if (this.#isDryRun) return log().info(about, `Dry run: for ${spec.name}, would ${describe(action, values)}`);
    const key = `${id} ${action.key}`;
    const fail = (cause: string): void => {
      if (this.#failures.get(key) !== cause)
        log().error(about, `The ${action.kind} action of ${spec.name} failed: ${cause}`);
      this.#failures.set(key, cause);
    };
    const isOnce = action.runIf.endsWith('-new');
    const run = async (): Promise<void> => {
      if (this.#stopping.signal.aborted && isRepair(action)) return fail('lastseen stopped before its turn came');
      // The command itself is not logged, since it may hold a secret.
      if (isRepair(action))
        log()[isOnce || action.runIf === 'down' ? 'info' : 'debug'](
          about,
          `Running the ${action.kind} action of ${spec.name}.`,
        );
      try {
        await this.#perform(action, { values, account: this.#accounts?.of(action), signal: this.#stopping.signal });
        this.#failures.delete(key);
      } catch (error) {
        if (isOnce) this.#failures.delete(key);
        fail(messageOf(error));
      }
    };
    // An influx line carries its own time, and only joins a batch.
    if (action.kind === 'influx') void run();
    else if (
      !this.#queue.add(id, {
        key: action.key,
        isRepeating: !isOnce && isRepair(action),
        needsProcess: isRepair(action),
        run,
      })
    ) {
      fail(`${MOST_WAITING} actions wait behind one that is still running. Give that one a Timeout.`);
    }
  }

  /** Resolves when everything that was asked for is done. */
  async finish(): Promise<void> {
    await Promise.all([this.#queue.settled(), this.#influx.close()]);
  }

  /** Ends whatever still runs. Resolves when the log lines behind it are written. */
  abort(): Promise<void> {
    this.#stopping.abort();
    return this.#queue.settled();
  }

  #perform(action: Action, context: Context): Promise<void> | void {
    switch (action.kind) {
      case 'command':
        return runCommand(action, context);
      case 'log':
        return appendToLog(action, context);
      case 'influx':
        return this.#influx.write(action, context);
      case 'service-restart':
      case 'reboot':
        return askSystemd(action, context);
    }
  }
}
