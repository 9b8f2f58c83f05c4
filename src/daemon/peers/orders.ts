import type { Address } from '../../common/address.js';
import { readPeerOrder } from '../../config/peer-order.js';
import type { Monitor } from '../../monitor/monitor.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import type { AddedPeer } from '../../web/views/shapes.js';
import { hostFor, instructionsFor } from './instructions.js';
import type { Keeper } from './keeper.js';

const UNROUTED =
  'It has no Webhook and no action, so its outages are only logged. Set one at the top level or in Defaults.';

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
  const { addedPeerSettings, status, monitors } = parts.keeper.roll.config;
  const spec = monitors.findLast((it) => it.name === name);
  const monitor = await parts.awaitMonitor(() =>
    parts.judging().fleet.monitors.findLast((it) => it.spec.name === name),
  );
  const [host, timeout] = [
    await hostFor(networks[0], parts.listen),
    spec?.kind === 'peer' ? spec.timeout : addedPeerSettings.timeout,
  ];
  const { failure } = parts.judging().store;
  const unsaved = failure === undefined ? [] : [`The store cannot be written (${failure}), so a restart may lose it.`];
  const isUnrouted = spec && !spec.policy.isPaused && spec.policy.webhooks.length + spec.policy.actions.length === 0;
  return {
    id: monitor?.id ?? null,
    name,
    token: token ?? null,
    commands: instructionsFor({ host, token, timeout, status }),
    warnings: [...order.warnings, ...unsaved, ...(isUnrouted ? [UNROUTED] : [])],
  };
}
