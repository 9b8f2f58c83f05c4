import { setMaxListeners } from 'node:events';
import { messageOf } from '../common/errors.js';
import { singleLine } from '../common/text.js';
import type { Action } from '../config/model.js';
import { logFor, type Log } from '../system/log.js';
import type { Performer } from './performer.js';
import type { Values } from '../common/placeholders.js';
import { fill } from './placeholders.js';
import type { Run } from './planner.js';
import { ActionQueue, MOST_WAITING } from './queue.js';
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
  readonly #performer: Pick<Performer, 'perform'> | undefined;
  readonly #queue = new ActionQueue();
  readonly #stopping = new AbortController();
  /** The last failure of each action, so that one which fails on every check is logged once. */
  readonly #failures = new Map<string, string>();

  /** Without a `performer` it is a dry run. */
  constructor(log: Log, performer: Pick<Performer, 'perform'> | undefined) {
    this.#log = log;
    this.#performer = performer;
    setMaxListeners(0, this.#stopping.signal);
  }

  forgetFailures(): void {
    this.#failures.clear();
  }

  readonly run: Run = ({ id, spec }, action, claim) => {
    const log = (): Log => logFor(this.#log, spec.policy.logLevel);
    const about = { name: spec.name, action: action.kind };
    const what = `${action.kind} action of ${spec.name}`;
    const key = `${id} ${action.key}`;
    const isOnce = action.runIf.endsWith('-new');
    const level = isOnce || action.runIf === 'down' ? 'info' : 'debug';
    const fail = (cause: string): void => {
      if (isOnce || this.#failures.get(key) !== cause) log().error(about, `The ${what} failed: ${cause}`);
      this.#failures.set(key, cause);
    };
    const run = async (): Promise<void> => {
      const { signal } = this.#stopping;
      if (signal.aborted && isRepair(action)) return fail('lastseen stopped before its turn came');
      const values = claim();
      if (!values) return log()[level](about, `The ${what} no longer applies now that its turn has come.`);
      if (!this.#performer) return log().info(about, `Dry run: for ${spec.name}, would ${describe(action, values)}`);
      // The command itself is not logged, since it may hold a secret.
      if (isRepair(action)) log()[level](about, `Running the ${what}.`);
      try {
        await this.#performer.perform(action, values, signal);
        this.#failures.delete(key);
      } catch (error) {
        fail(messageOf(error));
      }
    };
    // An influx line carries its own time, and only joins a batch.
    if (action.kind === 'influx') return void run();
    const hasRoom = this.#queue.add(id, { key: action.key, isRepair: isRepair(action), run });
    if (!hasRoom) fail(`${MOST_WAITING} actions wait behind one that is still running. Give that one a Timeout.`);
  };

  /** Resolves when everything that was asked for is done. */
  finish(): Promise<void> {
    return this.#queue.settled();
  }

  /** Ends whatever still runs. Resolves when the log lines behind it are written. */
  abort(): Promise<void> {
    this.#stopping.abort();
    return this.#queue.settled();
  }
}
