import { networkInterfaces } from 'node:os';
import type { Cluster } from '../cluster/cluster.js';
import { waitUntil } from '../cluster/wait.js';
import { formatAddress, parseAddress, type Address } from '../common/address.js';
import { SECOND } from '../common/duration.js';
import { UsageError } from '../common/errors.js';
import type { Listener } from '../heartbeat/listener.js';
import type { Monitor } from '../monitor/monitor.js';
import type { WebApi } from '../web/server/routes.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import type { Files } from './included/files.js';
import type { OptionalParts } from './optional-parts.js';
import type { Keeper } from './peers/keeper.js';

const TIME_TO_SHARE = 4 * SECOND;

/** TCP does not say which interface a connection came in on, so the one that has its local address stands in. */
function interfaceWith(localAddress: string): string | undefined {
  const wanted = formatAddress({ ...parseAddress(localAddress), zone: undefined });
  return Object.entries(networkInterfaces()).find(([, addresses]) =>
    addresses?.some(({ address }) => address === wanted),
  )?.[0];
}

export interface WebApiParts {
  readonly own: Pipeline;
  readonly cluster: Cluster | undefined;
  readonly listener: Listener;
  readonly optional: OptionalParts;
  readonly keeper: Keeper;
  readonly listen: readonly Address[];
  readonly reload: WebApi['reload'];
  readonly files: () => Files;
}

export function webApiFor({ own, cluster, listener, optional, keeper, listen, reload, files }: WebApiParts): WebApi {
  const judging = (): Pipeline => cluster?.shared ?? own;
  const awaitMonitor = async (find: () => Monitor | undefined): Promise<Monitor | undefined> => {
    if (cluster) await waitUntil(own.timeline, () => find() !== undefined, TIME_TO_SHARE);
    return find();
  };
  return {
    get pipeline() {
      return judging();
    },
    own,
    listener,
    reload,
    cluster: cluster?.overview,
    retire: (node) =>
      cluster?.retire(node) ??
      Promise.reject(new UsageError('This daemon is not a node of a cluster. Run this on one that is.')),
    shareOrder: () => cluster?.shareOrder() ?? Promise.resolve([]),
    addPeer: async (body) =>
      (await import('./peers/orders.js')).addPeer(body, { keeper, listen, judging, awaitMonitor }),
    findPeer: (name) => keeper.find(name),
    removePeer: (peer) => keeper.remove(peer),
    exportPeers: async (into) => (await import('./peers/export.js')).exportFrom(keeper.roll, files(), into),
    probed: (monitor) => optional.targets?.of(cluster?.ownMonitor(monitor) ?? monitor),
    strayReplies: () => optional.targets?.prober.echoer.strays ?? 0,
    droppedPackets: () => listener.drops() + (optional.targets?.drops() ?? 0),
    beat: (token, remoteAddress, localAddress) =>
      remoteAddress !== '' && listener.beat(token, parseAddress(remoteAddress), () => interfaceWith(localAddress)),
  };
}
