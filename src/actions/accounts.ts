import { quote } from '../common/text.js';
import type { Action, Config } from '../config/model.js';
import { findAccount, hasCapability, type Account } from '../system/privileges.js';

function userOf(action: Action): string | undefined {
  return action.kind === 'influx' ? action.backupUser : 'user' in action ? action.user : undefined;
}

export function actionsOf({ monitors }: Config): Action[] {
  return [...new Set(monitors.map(({ policy }) => policy))].flatMap(({ actions }) => actions);
}

/** The users that actions name, looked up once for each configuration. */
export class Accounts {
  /** What will not work, with the remedy. */
  readonly warnings = new Set<string>();
  readonly #byName = new Map<string, Account | undefined>();

  constructor(config: Config) {
    for (const action of actionsOf(config)) {
      const user = userOf(action);
      if (user === undefined) continue;
      if (!this.#byName.has(user)) this.#byName.set(user, findAccount(user));
      const account = this.#byName.get(user);
      const needs = action.kind === 'command' ? (['CAP_SETUID', 'CAP_SETGID'] as const) : (['CAP_CHOWN'] as const);
      if (!account)
        this.warnings.add(
          `A ${action.kind} action names the user ${quote(user)}, who does not exist. Create the user, or correct the name.`,
        );
      else if (account.uid !== process.getuid?.() && !needs.every((need) => hasCapability(need))) {
        this.warnings.add(
          `A ${action.kind} action names the user ${quote(user)}, which needs ${needs.join(' and ')}, and this process lacks that. Grant it as docs/actions.md shows, or remove the user.`,
        );
      }
    }
  }

  /** Undefined for none, or for the daemon's own. */
  of(action: Action): Account | undefined {
    const user = userOf(action);
    const account = user === undefined ? undefined : this.#byName.get(user);
    if (user !== undefined && !account) throw new Error(`there is no user ${quote(user)}`);
    return account?.uid === process.getuid?.() ? undefined : account;
  }
}
