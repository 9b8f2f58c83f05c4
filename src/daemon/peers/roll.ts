import type { Breathe } from '../../common/lists.js';
import type { Config } from '../../config/model.js';
import { withStoredPeers, type Completed } from '../../config/stored-peers.js';
import type { StoredList } from './stored-list.js';

/** A file and the stored peers, and the configuration that they make together. */
export interface Roll extends Completed {
  readonly file: Config;
  readonly list: StoredList;
}

export function rollOf(file: Config, stored: StoredList, breathe: Breathe): Roll {
  const list = stored.withTemplatesOf(file);
  const { config, hidden } = withStoredPeers(file, list, breathe);
  const replaced = hidden.filter(({ reason }) => reason === 'replaced').map(({ peer }) => peer.key);
  return { file, list: list.withReplaced(replaced), config, hidden };
}
