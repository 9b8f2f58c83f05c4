import type { MonitorSpec, PeerSpec } from '../../config/model.js';
import type { File } from './file.js';
import { putInOrder, relinked } from './merged-list.js';
import type { Contribution, Rollout } from './rollout.js';

function isAddedAt(spec: MonitorSpec, node: string | undefined): spec is PeerSpec {
  return spec.kind === 'peer' && spec.addedAt !== undefined && spec.addedAt === node;
}

/**
 * Every node's file has an added peer, with that node's `Defaults`. Those of the node where it was added count, since two
 * sites may have different ones. A lost node's webhooks may be out of reach, so only its timeout does.
 */
export function withOwnDefaults(merged: File, others: readonly Contribution[], rollout: Rollout): File {
  const homes = others.filter(({ file, node }) => file.monitors.some((spec) => isAddedAt(spec, node)));
  if (homes.length === 0) return merged;
  const [monitors, order] = [[...merged.monitors], [...merged.order]];
  const webhooks = new Map(merged.webhooks.map((webhook) => [webhook.key, webhook]));
  for (const { file, node, isLost } of homes) {
    const indexes = rollout.locate(file, merged).positions;
    file.monitors.forEach((spec, position) => {
      const index = indexes[position] ?? -1;
      const known = monitors[index];
      if (!isAddedAt(spec, node) || known?.kind !== 'peer' || known.storedAs !== spec.storedAs) return;
      const [{ timeout, policy }, { parents }] = [spec, relinked(spec, indexes)];
      monitors[index] = isLost ? { ...known, timeout } : { ...known, timeout, policy, parents };
      for (const webhook of isLost ? [] : policy.webhooks)
        if (!webhooks.has(webhook.key)) webhooks.set(webhook.key, webhook);
    });
  }
  putInOrder(order, monitors);
  return { ...merged, monitors, order, webhooks: [...webhooks.values()] };
}
