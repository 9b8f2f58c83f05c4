import { homedir } from 'node:os';
import { join, resolve } from 'node:path';

/** Where the systemd unit keeps its state. */
export const SERVICE_DIRECTORY = '/var/lib/lastseen';

function home(): string {
  try {
    return homedir() || '/nonexistent';
  } catch {
    // A user without an entry in passwd.
    return '/nonexistent';
  }
}

export function stateDirectory(flag: string | undefined): { path: string; isDefault: boolean } {
  const chosen = flag ?? process.env.STATE_DIRECTORY?.split(':')[0];
  if (chosen) return { path: resolve(chosen), isDefault: false };
  return { path: join(process.env.XDG_STATE_HOME || join(home(), '.local/state'), 'lastseen'), isDefault: true };
}
