import { networkInterfaces } from 'node:os';
import { formatAddress, parseAddress } from '../common/address.js';
import type { Listener } from '../heartbeat/listener.js';
import type { Desk } from '../web/server/routes.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import type { Attachments } from './attachments.js';

/** TCP does not say which interface a connection came in on, so the one that has its local address stands in. */
function interfaceWith(localAddress: string): string | undefined {
  const wanted = formatAddress({ ...parseAddress(localAddress), zone: undefined });
  return Object.entries(networkInterfaces()).find(([, addresses]) =>
    addresses?.some(({ address }) => address === wanted),
  )?.[0];
}

export function openDesk(
  pipeline: Pipeline,
  listener: Listener,
  attachments: Attachments,
  reload: Desk['reload'],
): Desk {
  return {
    pipeline,
    listener,
    reload,
    get cluster() {
      return attachments.overview;
    },
    probed: (monitor) => attachments.targets?.of(monitor),
    strayReplies: () => attachments.targets?.prober.echoer.strays ?? 0,
    beat: (token, remoteAddress, localAddress) =>
      remoteAddress !== '' && listener.beat(token, parseAddress(remoteAddress), () => interfaceWith(localAddress)),
  };
}
