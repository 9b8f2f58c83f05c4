import { someOf } from '../../common/text.js';
import type { Hidden } from '../../config/hidden-peers.js';
import type { Config } from '../../config/model.js';
import { settingsOf } from '../../config/stored-peers.js';
import { describeDisputes } from './losses.js';
import type { Roll } from './roll.js';

// What a reload takes, although it may cost alerts. `losses.ts` has what it refuses.

/** An exported peer that got another address before the reload is still in the store too, and would go Down there. */
function namesakeWarnings({ file, config }: Roll): string[] {
  const stored = config.monitors.slice(file.monitors.length);
  const added = new Set(stored.flatMap((spec) => ('origin' in spec && spec.origin === 'added' ? spec.name : [])));
  const names = new Set(file.monitors.flatMap(({ name }) => (added.has(name) ? name : [])));
  if (names.size === 0) return [];
  return [
    `${someOf([...names])}: an added peer has the same name and another address, so both are watched. If it is one machine, "lastseen remove NAME" removes the added one.`,
  ];
}

/** A row that takes over a stored peer has none of its settings. In a cluster, it may borrow another file's webhook. */
function muteRowWarnings({ file, hidden }: Roll): string[] {
  const hadWebhook = ({ peer, reason }: Hidden): boolean =>
    reason === 'replaced' && settingsOf(peer, file).policy.webhooks.length > 0;
  const rows = new Set(hidden.filter(hadWebhook).map(({ by }) => by));
  if (rows.size === 0 || file.cluster) return [];
  const mute = file.monitors.filter(
    ({ name, policy }) => rows.has(name) && !policy.isPaused && policy.webhooks.length === 0,
  );
  if (mute.length === 0) return [];
  return [
    `${someOf(mute.map(({ name }) => name))}: has no Webhook, and takes the place of a discovered or added peer that had one. Give it one, or nobody is told of its outages.`,
  ];
}

/** Those that `checkAddressesKept` lets through: of another node's peers, or older than this reload. */
function disputeWarnings({ hidden }: Roll): string[] {
  const disputes = hidden.filter(({ reason }) => reason === 'disputed');
  return disputes.length > 0 ? [`${describeDisputes(disputes)}, and gets its pings here.`] : [];
}

/** For a reload, before the peers that it has replaced are deleted. */
export function takeoverWarnings(roll: Roll): string[] {
  return [...namesakeWarnings(roll), ...muteRowWarnings(roll), ...disputeWarnings(roll)];
}

/** The cluster takes a removal at one node for the start of a rollout, also if the monitor is meant to stay at another. */
export function stillListedWarnings(gone: readonly string[], others: readonly Pick<Config, 'monitors'>[]): string[] {
  const names = new Set(gone);
  const listed = new Set(
    others.flatMap(({ monitors }) => monitors.flatMap(({ name }) => (names.has(name) ? name : []))),
  );
  if (listed.size === 0) return [];
  return [
    `Another node still has ${someOf([...listed])}. The cluster may stop watching them for 10 minutes, even if that node keeps them.`,
  ];
}
