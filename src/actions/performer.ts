import type { Action, Config } from '../config/model.js';
import type { Send } from '../system/outgoing/request.js';
import type { Log } from '../system/log.js';
import { Accounts, actionsOf } from './accounts.js';
import { runCommand } from './command.js';
import { Influx } from './influx.js';
import { appendToLog } from './log.js';
import type { Values } from '../common/placeholders.js';
import { askSystemd } from './systemctl.js';

/** Does what an action says, on this machine. */
export class Performer {
  readonly #log: Log;
  readonly #influx: Influx;
  #accounts: Accounts | undefined;

  constructor(log: Log, send: Send) {
    this.#log = log;
    this.#influx = new Influx(send, log);
  }

  configure(config: Config): void {
    this.#accounts = new Accounts(config);
    const actions = actionsOf(config).filter((action) => action.kind === 'influx');
    this.#influx.configure(actions);
    for (const action of actions) this.#influx.resume(action, this.#accounts.of(action));
    for (const warning of this.#accounts.warnings) this.#log.warn(warning);
  }

  perform(action: Action, values: Values, signal: AbortSignal): Promise<void> | void {
    const context = { values, account: this.#accounts?.of(action), signal };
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

  /** Resolves when the last batch has been written. */
  close(): Promise<void> {
    return this.#influx.close();
  }
}
