import type { MonitorSpec, PeerSpec } from '../../config/model.js';
import type { File } from './file.js';
import { locate } from './location.js';
import type { Contribution } from './merge.js';
import { NOWHERE, putInOrder, relinked } from './merged-list.js';
import type { Rollout } from './rollout.js';

function isAddedAt(spec: MonitorSpec, node: string | undefined): spec is PeerSpec {
  return spec.kind === 'peer' && spec.addedAt !== undefined && spec.addedAt === node;
}

/**
 * Every node's file has an added peer, with that node's `Defaults`. Those of the node where it was added count, since two
 * sites may have different ones. A lost node's do not, as its webhooks may be out of reach.
 */
export function withOwnDefaults(merged: File, others: readonly Contribution[], rollout: Rollout): File {
  const homes = others.filter(({ file, node, isLost }) => !isLost && file.monitors.some((it) => isAddedAt(it, node)));
  if (homes.length === 0) return merged;
  const [monitors, order] = [[...merged.monitors], [...merged.order]];
  const byLabel = new Map(monitors.flatMap((spec, index) => ('storedAs' in spec ? [[spec.storedAs, index]] : [])));
  const webhooks = new Map(merged.webhooks.map((webhook) => [webhook.key, webhook]));
  for (const { file, node } of homes) {
    const indexes = locate(file, merged, rollout).positions;
    for (const spec of file.monitors.filter((it) => isAddedAt(it, node))) {
      const index = byLabel.get(spec.storedAs) ?? NOWHERE;
      const [known, { timeout, policy }] = [monitors[index], spec];
      if (known?.kind !== 'peer') continue;
      monitors[index] = { ...known, timeout, policy, parents: relinked(spec, indexes).parents };
      for (const webhook of policy.webhooks) if (!webhooks.has(webhook.key)) webhooks.set(webhook.key, webhook);
    }
  }
  putInOrder(order, monitors);
  return { ...merged, monitors, order, webhooks: [...webhooks.values()] };
}
