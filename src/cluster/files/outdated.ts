import type { MonitorSpec } from '../../config/model.js';
import { keyIn, labelOf, mergeLists } from '../../config/stored-peers.js';
import type { File } from './file.js';

export type IsOutdated = (spec: MonitorSpec) => boolean;

/** Tells a stored peer that one of these files has since removed or replaced. A node that is lost cannot follow that. */
export function outdatedIn(files: readonly (File | undefined)[]): IsOutdated {
  const newest = new Map(mergeLists(files.map((file) => file?.storedPeers ?? [])).map((peer) => [peer.key, peer]));
  return (spec) => {
    const label = spec.kind === 'peer' ? spec.storedAs : undefined;
    const peer = label && newest.get(keyIn(label));
    return peer ? peer.isRemoved === true || labelOf(peer) !== label : false;
  };
}
