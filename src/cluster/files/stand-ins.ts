import { append } from '../../common/lists.js';
import type { Policy, Webhook } from '../../config/model.js';
import type { File } from './file.js';

// Each node may have a token of its own for one receiver. Such webhooks can stand in for each other.

export interface StandIn {
  readonly webhook: Webhook;
  /** Some node that has it has not lately failed there. */
  readonly isReached: boolean;
  /** No node that has it is running. */
  readonly isAway: boolean;
}

/** Each list has several files' webhooks for one receiver. Where a file has two for it, as for two tenants, they pair in order. */
export function alikeWebhooksIn(files: readonly File[]): Webhook[][] {
  const byPlace = new Map<string, Webhook[]>();
  for (const { webhooks } of files) {
    const byDestination = new Map<string, Webhook[]>();
    for (const webhook of webhooks) append(byDestination, webhook.destination, webhook);
    for (const [destination, list] of byDestination)
      list.forEach((webhook, at) => append(byPlace, `${at} ${destination}`, webhook));
  }
  const areInOneFile = (keys: ReadonlySet<string>): boolean =>
    files.some(({ webhooks }) => webhooks.filter(({ key }) => keys.has(key)).length > 1);
  return [...byPlace.values()]
    .map((list) => new Map(list.map((webhook) => [webhook.key, webhook])))
    .filter((byKey) => byKey.size > 1 && !areInOneFile(new Set(byKey.keys())))
    .map((byKey) => [...byKey.values()]);
}

/**
 * The first that is reached, or else the first whose node can at least try. The `current` stand-in comes before the wanted
 * one, since each change moves the lease. But not if it would call other people.
 */
function choose(wanted: Webhook, alike: readonly StandIn[], inForce: File): Webhook {
  const current = alike.filter(({ webhook }) => webhook.key === inForce.standIns?.[wanted.key]);
  const own = alike.filter(({ webhook }) => webhook.key === wanted.key);
  const callsOthers = current.some(({ webhook }) => webhook.mention !== wanted.mention);
  const reached = [...(callsOthers ? own : []), ...current, ...own, ...alike].find(({ isReached }) => isReached);
  const running = [...current, ...own, ...alike].find(({ isAway }) => !isAway);
  return (reached ?? running ?? current[0])?.webhook ?? wanted;
}

/** Where the nodes that have a webhook cannot get through, puts another node's for the same receiver in its place. */
export function withStandIns(file: File, lists: readonly (readonly StandIn[])[], inForce: File): File {
  const replacements = new Map<string, Webhook>();
  const standIns: Record<string, string> = {};
  for (const wanted of file.webhooks) {
    const alike = lists.find((list) => list.some(({ webhook }) => webhook.key === wanted.key)) ?? [];
    const chosen = choose(wanted, alike, inForce);
    if (chosen.key === wanted.key) continue;
    replacements.set(wanted.key, chosen);
    // Only a failure is remembered. A webhook whose node was just away is back in force with that node.
    const isOnlyAway = alike.some(({ webhook, isAway }) => webhook.key === wanted.key && isAway);
    if (!isOnlyAway || inForce.standIns?.[wanted.key]) standIns[wanted.key] = chosen.key;
  }
  if (replacements.size === 0) return file;

  const replaced = (webhooks: readonly Webhook[]): Webhook[] => [
    ...new Map(webhooks.map((it) => replacements.get(it.key) ?? it).map((it) => [it.key, it])).values(),
  ];
  const policies = new Map<Policy, Policy>();
  const rerouted = (policy: Policy): Policy => {
    const made = policies.get(policy) ?? { ...policy, webhooks: replaced(policy.webhooks) };
    policies.set(policy, made);
    return made;
  };
  return {
    ...file,
    monitors: file.monitors.map((spec) => ({ ...spec, policy: rerouted(spec.policy) })),
    ownPolicy: rerouted(file.ownPolicy),
    webhooks: replaced(file.webhooks),
    standIns,
  };
}
