import type { Address } from '../../common/address.js';
import type { MonitorSpec } from '../../config/model.js';
import { readPeerOrder } from '../../config/peer-order.js';
import type { Monitor } from '../../monitor/monitor.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import type { AddedPeer } from '../../web/views/shapes.js';
import { hostFor, instructionsFor } from './instructions.js';
import type { Keeper } from './keeper.js';

function warningsFor(
  spec: MonitorSpec | undefined,
  monitors: readonly MonitorSpec[],
  failure: string | undefined,
): string[] {
  if (spec?.kind !== 'peer') return [];
  const { isPaused, webhooks, actions } = spec.policy;
  const mayHaveTwin =
    spec.token && !spec.formerAddress && monitors.some((it) => 'origin' in it && it.origin === 'discovered');
  const warnings = [
    failure !== undefined && `The store cannot be written (${failure}), so a restart may lose it.`,
    isPaused && 'The file has it Paused, so it is not judged.',
    !isPaused &&
      webhooks.length + actions.length === 0 &&
      'It has no Webhook and no action, so its outages are only logged.',
    spec.token &&
      spec.formerAddress &&
      'Pings from that address count only with the token now, and none is discovered. If another machine pings from there, add this one without the address.',
    mayHaveTwin && 'If it has been discovered by its address, remove that peer, which will get no more pings.',
  ];
  return warnings.filter((warning): warning is string => Boolean(warning));
}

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
  return {
    id: monitor?.id ?? null,
    name,
    token: token ?? null,
    commands: instructionsFor({ host, token, timeout, status }),
    warnings: [...order.warnings, ...warningsFor(spec, monitors, parts.judging().store.failure)],
  };
}
