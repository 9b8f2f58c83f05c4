import { keyIn } from '../../config/stored-peers.js';
import type { Members } from './members.js';

/** By key: the stored peers that another node has heard, or may have, each with that node's name. */
export function storedPeersHeardElsewhere(members: Members): Map<string, string> {
  const heard = new Map<string, string>();
  for (const member of members.list.slice(1)) {
    const isReported = member.report?.digest === member.digest;
    members.fileOf(member.digest)?.monitors.forEach((spec, position) => {
      if (spec.kind !== 'peer' || spec.storedAs === undefined) return;
      if (!isReported || member.heardAtPosition(position) > -Infinity) heard.set(keyIn(spec.storedAs), member.name);
    });
  }
  return heard;
}
