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
  return { file, list, ...withStoredPeers(file, list, breathe) };
}

function replacedIn({ hidden }: Roll): string[] {
  return hidden.filter(({ reason }) => reason === 'replaced').map(({ peer }) => peer.key);
}

/**
 * For a new file: notes the peers that its rows have replaced, and which then go with those rows. Not those that the
 * file `before` hid already, since another node has added or discovered them after the row was written.
 */
export function withReplacementsNoted(roll: Roll, before?: Roll): Roll {
  const older = new Set(before && replacedIn(before));
  return { ...roll, list: roll.list.withReplaced(replacedIn(roll).filter((key) => !older.has(key))) };
}
