import type { Policy, Webhook } from '../config/model.js';
import { signOf, type Identity } from '../store/recognise.js';
import type { Members } from './evidence/members.js';
import { withOwnDefaults } from './files/added-peers.js';
import type { File } from './files/file.js';
import { mergeFiles } from './files/merge.js';
import { fillOpenRoutes } from './files/open-routes.js';
import { outdatedIn } from './files/outdated.js';
import { alikeWebhooksIn, withStandIns, type StandIn } from './files/stand-ins.js';

// Makes the configuration in force out of the nodes' files.

/** Whether these webhooks are all of the file's, or it has only added to them and every route has one of them. */
function canBeDeliveredWith(keys: ReadonlySet<string>, { webhooks, monitors, ownPolicy }: File): boolean {
  const isAtHand = ({ key }: Webhook): boolean => keys.has(key);
  if (webhooks.every(isAtHand)) return true;
  const isServed = (policy: Policy): boolean => policy.webhooks.length === 0 || policy.webhooks.some(isAtHand);
  return (
    webhooks.filter(isAtHand).length === keys.size &&
    isServed(ownPolicy) &&
    monitors.every(({ policy }) => isServed(policy))
  );
}

/** The nodes' webhooks that have another token at another node. One that an edit is replacing is no longer meant. */
export function standInsOf(members: Members): StandIn[][] {
  const { list, rollout } = members;
  const toStandIn = (webhook: Webhook): StandIn => ({
    webhook,
    isReached: list.some((it) => it.reaches(webhook.key)),
    isAway: !list.some((it) => it.isAwaited && it.report?.webhooks.includes(webhook.key)),
  });
  return alikeWebhooksIn(list.flatMap(({ digest }) => members.fileOf(digest) ?? []))
    .map((alike) => alike.filter(({ key }) => !rollout.isReplaced(key)).map(toStandIn))
    .filter(({ length }) => length > 1);
}

export function alikeKeysOf(members: Members): string[][] {
  return standInsOf(members).map((alike) => alike.map(({ webhook }) => webhook.key));
}

/** Whether another node may get through to that receiver, with the same token or its own. */
export function hasOtherWay(members: Members, key: string): boolean {
  const keys = alikeKeysOf(members).find((alike) => alike.includes(key)) ?? [key];
  return members.list.some((member) => member !== members.self && keys.some((it) => member.reaches(it)));
}

/** The newest file is passed over if no node that is present has its webhooks. */
export function sharedConfiguration(members: Members, inForce: File, rankInForce = Infinity): File {
  const { list, rollout } = members;
  const newestFirst = list.toSorted((left, right) => right.rank - left.rank || left.name.localeCompare(right.name));
  const contributions = newestFirst.flatMap((member) => {
    const file = members.fileAt(member, member.digest);
    return file ? { file, node: member.name, isLost: member.isLost, isUnseen: member.rank > rankInForce } : [];
  });
  const files = contributions.map(({ file }) => file);
  const atHand = contributions.flatMap(({ file, isLost }) => (isLost ? [] : file.webhooks));
  const keys = new Set(atHand.map(({ key }) => key));
  const isDeliverable = (file: File): boolean => canBeDeliveredWith(keys, file);
  const newest = files.find(isDeliverable) ?? inForce;
  const others = contributions.filter(({ file }) => file !== newest);
  if (others.length === 0) return newest;

  const merged = mergeFiles(newest, others, { rollout, inForce, isOutdated: outdatedIn([...files, members.ownFile]) });
  const lenders = others
    .map(({ file }) => file)
    .sort((left, right) => Number(isDeliverable(right)) - Number(isDeliverable(left)));
  const routed = fillOpenRoutes(withOwnDefaults(merged, others, rollout), [newest, ...lenders], rollout);
  return { ...withStandIns(routed, standInsOf(members), inForce), alikeWebhooks: alikeKeysOf(members) };
}

/** Without the database, a node goes by its own file. What only others have stays, unjudged. */
export function configurationAlone(members: Members, inForce: File): File {
  const { rollout, ownFile: own = inForce } = members;
  // Its file may have been edited meanwhile, but not into another site's monitors.
  const foreign = members.foreignMonitors();
  const untraced = new Set<Identity>(inForce.monitors.filter((spec) => !foreign.has(signOf(spec))));
  const earlier = { file: inForce, isLost: true, isUntraced: (spec: Identity) => untraced.has(spec) };
  const merged = mergeFiles(own, [earlier], { rollout, inForce, isOutdated: outdatedIn([own]) });
  const routed = own.hasGlobalWebhook ? merged : fillOpenRoutes(merged, [own, inForce], rollout);
  return { ...routed, alikeWebhooks: alikeKeysOf(members) };
}
