import type { Address } from '../../common/address.js';
import { readPeerOrder } from '../../config/peer-order.js';
import type { Monitor } from '../../monitor/monitor.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import type { AddedPeer } from '../../web/views/shapes.js';
import { hostFor, instructionsFor } from './instructions.js';
import type { Keeper } from './keeper.js';

export interface OrderParts {
  readonly keeper: Keeper;
  readonly listen: readonly Address[];
  judging(): Pipeline;
  /** In a cluster, a peer is in force only once the judge has it. Resolves with it then, or after some seconds without. */
  awaitMonitor(find: () => Monitor | undefined): Promise<Monitor | undefined>;
}

export async function addPeer(body: Readonly<Record<string, unknown>>, parts: OrderParts): Promise<AddedPeer> {
  const order = readPeerOrder(body);
  const { name, networks } = order;
  const token = await parts.keeper.add(order);
  const { addedPeerSettings, status } = parts.keeper.roll.file;
  const monitor = await parts.awaitMonitor(() =>
    parts.judging().fleet.monitors.findLast((it) => it.spec.name === name),
  );
  const [host, timeout] = [await hostFor(networks[0], parts.listen), order.timeout ?? addedPeerSettings.timeout];
  const { failure } = parts.judging().store;
  const unsaved = failure === undefined ? [] : [`The store cannot be written (${failure}), so a restart may lose it.`];
  return {
    id: monitor?.id ?? null,
    name,
    token: token ?? null,
    commands: instructionsFor({ host, token, timeout, status }),
    warnings: [...order.warnings, ...unsaved],
  };
}
