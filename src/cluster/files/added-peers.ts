import type { MonitorSpec, PeerSpec } from '../../config/model.js';
import type { File } from './file.js';
import { locate } from './location.js';
import type { Contribution } from './merge.js';
import { NOWHERE, putInOrder, relinked } from './merged-list.js';
import type { Rollout } from './rollout.js';

function isAddedAt(spec: MonitorSpec, node: string | undefined): spec is PeerSpec {
  return spec.kind === 'peer' && spec.addedAt !== undefined && spec.addedAt === node;
}

function isRow(spec: MonitorSpec): spec is PeerSpec {
  return spec.kind === 'peer' && !('storedAs' in spec);
}

/**
 * Every node's file has a stored peer, with that node's `Defaults`. Two sites may have different ones, so these count, the
 * later over the earlier: those of the node where it was added, and a row that has replaced it in some node's file.
 * A lost node's webhooks may be out of reach, so it lends only its rows' timeouts and pauses.
 */
export function withOwnDefaults(merged: File, others: readonly Contribution[], rollout: Rollout): File {
  const byLabel = new Map(
    merged.monitors.flatMap((spec, index) => ('storedAs' in spec ? [[spec.storedAs, index]] : [])),
  );
  if (byLabel.size === 0) return merged;
  const [monitors, order] = [[...merged.monitors], [...merged.order]];
  const webhooks = new Map(merged.webhooks.map((webhook) => [webhook.key, webhook]));
  const lend = (spec: PeerSpec, index: number, indexes: Int32Array, isLost: boolean): void => {
    const [known, { timeout, policy }] = [monitors[index], spec];
    if (known?.kind !== 'peer' || !('storedAs' in known)) return;
    if (isLost && !policy.isPaused) {
      monitors[index] = { ...known, timeout };
      return;
    }
    monitors[index] = { ...known, timeout, policy, parents: relinked(spec, indexes).parents };
    for (const webhook of policy.webhooks) if (!webhooks.has(webhook.key)) webhooks.set(webhook.key, webhook);
  };

  // Given this way round, `locate` finds the file's monitors in the merged list.
  const oldestFirst = others.toReversed().map((it) => ({ ...it, indexes: locate(it.file, merged, rollout).positions }));
  for (const { file, node, isLost, indexes } of oldestFirst)
    for (const spec of isLost ? [] : file.monitors.filter((it) => isAddedAt(it, node)))
      lend(spec, byLabel.get(spec.storedAs) ?? NOWHERE, indexes, false);
  for (const { file, isLost, indexes } of oldestFirst)
    file.monitors.forEach((spec, position) => isRow(spec) && lend(spec, indexes[position] ?? NOWHERE, indexes, isLost));
  putInOrder(order, monitors);
  return { ...merged, monitors, order, webhooks: [...webhooks.values()] };
}
