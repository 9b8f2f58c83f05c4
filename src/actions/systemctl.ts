import type { RebootAction, RestartAction } from '../config/model.js';
import { runChild } from './child.js';
import type { Context } from './context.js';

export function askSystemd(action: RestartAction | RebootAction, { signal }: Context): Promise<void> {
  const request = action.kind === 'reboot' ? ['reboot'] : ['restart', '--', action.unit];
  return runChild(['systemctl', '--no-ask-password', ...request], { timeout: action.timeout, signal });
}
