import type { Breathe } from '../../common/lists.js';
import type { Config } from '../../config/model.js';
import { withStoredPeers, type Completed, type Hidden } from '../../config/stored-peers.js';
import type { StoredList } from './stored-list.js';

/** A file and the stored peers, and the configuration that they make together. */
export interface Roll extends Completed {
  readonly file: Config;
  readonly list: StoredList;
}

/** The included files of whose peers at least half have just been taken over from the store. */
function exportFilesIn({ includedPeers = [] }: Config, hidden: readonly Hidden[]): string[] {
  const taken = new Set(hidden.flatMap(({ reason, position }) => (reason === 'replaced' ? (position ?? []) : [])));
  return includedPeers.flatMap(({ file, start, end }) => {
    let count = 0;
    for (let position = start; position < end && taken.size > 0; position++) count += Number(taken.has(position));
    return count > 0 && 2 * count >= end - start ? file : [];
  });
}

export function rollOf(file: Config, stored: StoredList, breathe: Breathe): Roll {
  const list = stored.knowing(
    'templates',
    file.discoveries.map(({ name }) => name),
  );
  const completed = withStoredPeers(file, list, breathe);
  return { file, list: list.knowing('exportFiles', exportFilesIn(file, completed.hidden)), ...completed };
}
