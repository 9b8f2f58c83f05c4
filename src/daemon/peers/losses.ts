import { UsageError } from '../../common/errors.js';
import { quote, someOf } from '../../common/text.js';
import type { Hidden } from '../../config/hidden-peers.js';
import type { Config, StoredPeer } from '../../config/model.js';
import { entryOf, hasLostEntry, nameOf, settingsOf } from '../../config/stored-peers.js';
import type { Roll } from './roll.js';

// Added peers are in no file, so whoever edits one does not see what that takes from them.

/** The names of the settings that it has anything in. */
function settingsInUse(peer: StoredPeer, file: Config): string[] {
  const { policy, parents } = settingsOf(peer, file);
  const lists = { webhooks: policy.webhooks, actions: policy.actions, parents, tags: peer.tags ?? policy.tags };
  return Object.entries(lists).flatMap(([name, { length }]) => (length > 0 ? name : []));
}

/** It has no webhook, and nothing says that it is meant to. In a cluster, a file without a top-level one borrows another's. */
export function isLeftWithoutWebhook(peer: StoredPeer, file: Config): boolean {
  const { policy } = settingsOf(peer, file);
  if (policy.webhooks.length > 0 || nameOf(peer, file) === undefined) return false;
  if (hasLostEntry(peer, file)) return true;
  const isMeant = policy.actions.length > 0 || 'Webhook' in (entryOf(peer, file)?.written ?? {});
  return !isMeant && !file.hasGlobalWebhook && !file.cluster;
}

/** Those that were added at this node. Another node may be at a site where that address is another machine's. */
export function disputedAt(node: string, { hidden }: Roll): Hidden[] {
  return hidden.filter(({ peer, reason }) => reason === 'disputed' && (!peer.addedAt || peer.addedAt === node));
}

export function describeDisputes(disputes: readonly Hidden[]): string {
  return someOf(
    disputes.map(({ peer, by }) => `${quote(by)} has the address of the added peer ${quote(peer.name ?? '')}`),
  );
}

/** Refuses a new row with an added peer's address and another name. */
export function checkAddressesKept(before: Roll, edited: Roll, node: string): void {
  const known = new Set(disputedAt(node, before).map(({ peer }) => peer.key));
  const clashes = disputedAt(node, edited).filter(({ peer }) => !known.has(peer.key));
  if (clashes.length === 0) return;
  throw new UsageError(
    `${describeDisputes(clashes)}. Correct the address. If they are one machine, use the added peer's name for this reload, and rename it afterwards.`,
  );
}

/** Refuses an edit that would take from a named discovery what its entry gave it, or from any stored peer its webhooks. */
export function checkSettingsKept({ file, list }: Roll, edited: Roll): void {
  const hidden = new Set(edited.hidden.map(({ peer }) => peer));
  const staying = list.present.filter((peer) => !hidden.has(peer));
  const namesOf = (peers: readonly StoredPeer[]): string => someOf(peers.map((peer) => nameOf(peer, file) ?? ''));
  const losesAny = (peer: StoredPeer): boolean =>
    settingsInUse(peer, file).some((name) => !settingsInUse(peer, edited.file).includes(name));

  const orphans = staying.filter((it) => !hasLostEntry(it, file) && hasLostEntry(it, edited.file) && losesAny(it));
  if (orphans.length > 0)
    throw new UsageError(
      `${namesOf(orphans)} would lose the webhooks, actions, parents or tags of an entry of Discover that is gone. Put them in the file first, with "lastseen export --into FILE", or give those to "Defaults".`,
    );
  const hadWebhook = (peer: StoredPeer): boolean => settingsOf(peer, file).policy.webhooks.length > 0;
  const untold = staying.filter((peer) => isLeftWithoutWebhook(peer, edited.file) && hadWebhook(peer));
  if (untold.length > 0)
    throw new UsageError(
      `Nobody would be told of ${namesOf(untold)}, which no file lists. Put a "Webhook" at the top level or in "Defaults", or remove them.`,
    );
}
