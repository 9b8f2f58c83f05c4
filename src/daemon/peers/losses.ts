import { UsageError } from '../../common/errors.js';
import { someOf } from '../../common/text.js';
import type { Config, StoredPeer } from '../../config/model.js';
import { hasLostEntry, isDiscovered, settingsOf } from '../../config/stored-peers.js';
import type { Roll } from './roll.js';

// Added peers are in no file, so whoever edits one does not see what that takes from them.

/** The names of the settings that it has anything in. */
function settingsInUse(peer: StoredPeer, file: Config): string[] {
  const { policy, parents } = settingsOf(peer, file);
  const lists = { webhooks: policy.webhooks, actions: policy.actions, parents, tags: peer.tags ?? policy.tags };
  return Object.entries(lists).flatMap(([name, { length }]) => (length > 0 ? name : []));
}

/** Others are told of, and it is not. In a cluster, a file without a top-level `Webhook` borrows another's. */
export function isLeftWithoutWebhook(peer: StoredPeer, file: Config): boolean {
  if (isDiscovered(peer) || file.webhooks.length === 0 || settingsOf(peer, file).policy.webhooks.length > 0)
    return false;
  return hasLostEntry(peer, file) || (!file.hasGlobalWebhook && !file.cluster);
}

/** Refuses an edit that would take from a named discovery what its entry gave it, or from any added peer its webhooks. */
export function checkSettingsKept({ file, list }: Roll, edited: Roll): void {
  const hidden = new Set(edited.hidden.map(({ peer }) => peer));
  const staying = list.present.filter((peer) => !hidden.has(peer));
  const namesOf = (peers: readonly StoredPeer[]): string => someOf(peers.map(({ name = '' }) => name));
  const losesAny = (peer: StoredPeer): boolean =>
    settingsInUse(peer, file).some((name) => !settingsInUse(peer, edited.file).includes(name));

  const orphans = staying.filter((it) => !hasLostEntry(it, file) && hasLostEntry(it, edited.file) && losesAny(it));
  if (orphans.length > 0)
    throw new UsageError(
      `${namesOf(orphans)} would lose the webhooks, actions, parents or tags of an entry of Discover that is gone. Put them in the file first, with "lastseen export", or give those to "Defaults".`,
    );
  const hadWebhook = (peer: StoredPeer): boolean => settingsOf(peer, file).policy.webhooks.length > 0;
  const untold = staying.filter((peer) => isLeftWithoutWebhook(peer, edited.file) && hadWebhook(peer));
  if (untold.length > 0)
    throw new UsageError(
      `Nobody would be told of the added peers ${namesOf(untold)}. Put a "Webhook" at the top level or in "Defaults", or remove them.`,
    );
}
