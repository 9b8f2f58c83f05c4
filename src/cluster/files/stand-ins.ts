import type { Policy, Webhook } from '../../config/model.js';
import type { File } from './file.js';

/** One node's way to a receiver that each node has a token of its own for. */
export interface StandIn {
  readonly webhook: Webhook;
  /** Some node that has it has not lately failed there. */
  readonly isReached: boolean;
}

function hasKey({ webhooks }: File, { key }: Webhook): boolean {
  return webhooks.some((it) => it.key === key);
}

/** The one in force stays for as long as it works, since each change moves the lease. */
function choose(wanted: Webhook, standIns: readonly StandIn[], inForce: File): Webhook {
  const current = standIns.find(({ webhook }) => hasKey(inForce, webhook));
  const own = standIns.find(({ webhook }) => webhook.key === wanted.key);
  const chosen = [current, own, ...standIns].find((it) => it?.isReached) ?? current;
  return chosen?.webhook ?? wanted;
}

/** Where the nodes that have a webhook cannot get through, puts another node's for the same receiver in its place. */
export function withStandIns(file: File, all: readonly StandIn[], inForce: File): File {
  const replacements = new Map<string, Webhook>();
  for (const wanted of file.webhooks) {
    const standIns = all.filter(({ webhook }) => webhook.destination === wanted.destination);
    // Several in one file may be several tenants.
    const isOnlyOne = file.webhooks.filter(({ destination }) => destination === wanted.destination).length === 1;
    const chosen = isOnlyOne ? choose(wanted, standIns, inForce) : wanted;
    if (chosen.key !== wanted.key) replacements.set(wanted.key, chosen);
  }
  if (replacements.size === 0) return file;

  const replaced = (webhooks: readonly Webhook[]): Webhook[] => webhooks.map((it) => replacements.get(it.key) ?? it);
  const policies = new Map<Policy, Policy>();
  const rerouted = (policy: Policy): Policy => {
    const made = policies.get(policy) ?? { ...policy, webhooks: replaced(policy.webhooks) };
    policies.set(policy, made);
    return made;
  };
  const monitors = file.monitors.map((spec) => ({ ...spec, policy: rerouted(spec.policy) }));
  return { ...file, monitors, ownPolicy: rerouted(file.ownPolicy), webhooks: replaced(file.webhooks) };
}
