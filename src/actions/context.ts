import type { Account } from '../system/privileges.js';
import type { Values } from '../common/placeholders.js';

/** What one run of an action gets. */
export interface Context {
  readonly values: Values;
  readonly account: Account | undefined;
  readonly signal: AbortSignal;
}
