import { ROLLOUT } from '../../cluster/database/database.js';
import type { Problem } from '../../common/problem.js';
import { count, someOf } from '../../common/text.js';
import type { Config } from '../../config/model.js';
import { hasLostEntry, isDiscovered, settingsOf } from '../../config/stored-peers.js';
import { disputedAt, isLeftWithoutWebhook } from './losses.js';
import type { Roll } from './roll.js';
import { removalOf, type Change } from './stored-list.js';

// What becomes of stored peers that a file has taken over, or whose token or entry of `Discover` is gone.

/** In the place of a node's name. */
export const SINGLE_RECEIVER = '';

export type OthersFile = Pick<Config, 'monitors' | 'storedPeers'>;

/** A peer that a row of this node has replaced, and which another node hears and has no row for. */
export interface Unshared {
  readonly row: string;
  readonly node: string;
}

/** By the table at `Hidden`. `heardElsewhere` has the keys of the stored peers that other nodes need, with their names. */
export function takenOver(
  { hidden, list }: Roll,
  heardElsewhere: ReadonlyMap<string, string>,
): { removals: Change[]; unshared: Unshared[] } {
  const [removals, unshared]: [Change[], Unshared[]] = [[], []];
  for (const { peer, by, reason } of hidden) {
    // Another node added it after this node's row was written. It stays, to be watched here once that row is deleted.
    if (!isDiscovered(peer) && !list.replaced.has(peer.key)) continue;
    const node = reason === 'replaced' ? heardElsewhere.get(peer.key) : undefined;
    if (node !== undefined) unshared.push({ row: by, node });
    else if (reason === 'replaced' || reason === 'deleted') removals.push(removalOf(peer));
  }
  return { removals, unshared };
}

/** It is minor while the rows may still be on their way to the other files. */
export function unsharedProblem(unshared: readonly Unshared[], lastedFor: number): Problem | undefined {
  if (unshared.length === 0) return undefined;
  const [rows, nodes] = [new Set(unshared.map(({ row }) => row)), new Set(unshared.map(({ node }) => node))];
  return {
    kind: 'exported',
    cause: `The file of ${someOf([...nodes])} lacks the rows of ${someOf([...rows])}, which that node watches too. It keeps their old names and settings, so alerts may be wrong.`,
    remedy: 'Copy those rows into its file, and reload it.',
    isMinor: lastedFor < ROLLOUT,
  };
}

/** Only the node that had a token can tell that it is lost, as after a reinstall, or is back with the key file. */
export function tokenNews({ list }: Roll, node: string, isOnlyNode: boolean): Change[] {
  return list.present.flatMap((peer): Change | [] => {
    const { tokenDigest, tokenAt, hasLostToken } = peer;
    if (tokenDigest === undefined) return [];
    const hasToken = list.tokens.has(tokenDigest);
    if (!hasToken && !hasLostToken && (tokenAt === node || isOnlyNode)) return { ...peer, hasLostToken: true };
    const hasJoinedCluster = tokenAt === SINGLE_RECEIVER && node !== SINGLE_RECEIVER;
    return hasToken && (hasLostToken || hasJoinedCluster) ? { ...peer, tokenAt: node, hasLostToken: undefined } : [];
  });
}

/** The node where a peer was added keeps its `givenTimeout` current. A single receiver's peers are its own once it is a node. */
export function timeoutNews({ file, list }: Roll, node: string): Change[] {
  return list.present.flatMap((peer) => {
    if (peer.addedAt !== node && peer.addedAt !== SINGLE_RECEIVER) return [];
    const givenTimeout = hasLostEntry(peer, file) ? peer.givenTimeout : settingsOf(peer, file).timeout;
    return peer.addedAt === node && peer.givenTimeout === givenTimeout ? [] : { ...peer, addedAt: node, givenTimeout };
  });
}

export function unwatchedProblem(roll: Roll, node: string): Problem | undefined {
  const { file, list, hidden } = roll;
  const disputed = disputedAt(node, roll);
  const covered = hidden.filter(({ peer, reason }) => reason === 'covered' && !isDiscovered(peer));
  const lost = list.present.filter(({ hasLostToken }) => hasLostToken);
  const untold = list.present.filter(
    (peer) => file.webhooks.length > 0 && !isDiscovered(peer) && isLeftWithoutWebhook(peer, file),
  );
  const names = [
    ...[...disputed, ...covered].map(({ peer, by }) => `${peer.name} (${by} gets its pings)`),
    ...lost.map(({ name }) => `${name} (its token has been lost)`),
    ...untold.map(
      (peer) =>
        `${peer.name} (it has no webhook${hasLostEntry(peer, file) ? ', since its entry of Discover is gone' : ''})`,
    ),
  ];
  if (names.length === 0) return undefined;
  const remedies = [
    disputed.length > 0 &&
      'Correct the other\'s address, or if they are one machine, run "lastseen remove NAME" for the added one.',
    covered.length > 0 &&
      'Narrow the other\'s Network, or run "lastseen export --into FILE" and put the peer above the other.',
    lost.length > 0 && 'Put the token into the file, or remove the peer and add it again.',
    untold.length > 0 && 'Give Defaults a Webhook, or put back what had one.',
  ];
  return {
    kind: 'unwatched',
    cause: `${count(names.length, 'added peer is', 'added peers are')} not watched: ${someOf(names)}.`,
    remedy: remedies.filter(Boolean).join(' '),
  };
}
