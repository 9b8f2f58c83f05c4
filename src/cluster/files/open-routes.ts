import type { Policy, Webhook } from '../../config/model.js';
import type { File } from './file.js';
import { locate } from './location.js';
import type { Rollout } from './rollout.js';

type Route = readonly Webhook[];

/** Monitors with one policy must go on sharing it, or a large fleet would have a policy for each. */
function policyMaker(): (policy: Policy, webhooks: Route) => Policy {
  const made = new Map<Policy, Map<Route, Policy>>();
  return (policy, webhooks) => {
    const byRoute = made.get(policy) ?? new Map<Route, Policy>();
    const routed = byRoute.get(webhooks) ?? { ...policy, webhooks };
    made.set(policy, byRoute.set(webhooks, routed));
    return routed;
  };
}

function distinct(webhooks: Route): Webhook[] {
  return [...new Map(webhooks.map((webhook) => [webhook.key, webhook])).values()];
}

/**
 * A file without a top-level `Webhook` leaves open the routes that it does not give, and so turns off no other node's
 * alerts. Such a monitor gets its route from the first of the `files` that settles it, or else the first top-level one,
 * which also hears of the nodes.
 */
export function fillOpenRoutes(merged: File, files: readonly File[], rollout: Rollout): File {
  if (files.every(({ hasGlobalWebhook }) => hasGlobalWebhook)) return merged;
  const globalRoute = files.find(({ hasGlobalWebhook }) => hasGlobalWebhook)?.ownPolicy.webhooks ?? [];
  const located = files.map((file) => ({ file, ...locate(merged, file, rollout) }));
  const routeAt = (index: number): Route => {
    for (const { file, positions, oldPositions } of located) {
      const route = file.monitors[oldPositions.get(index) ?? positions[index] ?? -1]?.policy.webhooks;
      if (route && (route.length > 0 || file.hasGlobalWebhook)) return route;
    }
    return globalRoute;
  };

  const withRoute = policyMaker();
  const monitors = merged.monitors.map((spec, index) =>
    spec.policy.webhooks.length > 0 || spec.policy.isPaused
      ? spec
      : { ...spec, policy: withRoute(spec.policy, routeAt(index)) },
  );
  const routes = new Set(monitors.map(({ policy }) => policy.webhooks));
  const firstOwnRoute = files.map(({ ownPolicy }) => ownPolicy.webhooks).find(({ length }) => length > 0) ?? [];
  const ownPolicy = { ...merged.ownPolicy, webhooks: distinct([...firstOwnRoute, ...globalRoute]) };
  const webhooks = distinct([...merged.webhooks, ...ownPolicy.webhooks, ...[...routes].flat()]);
  return { ...merged, monitors, ownPolicy, webhooks };
}
