import { keyIn } from '../../config/stored-peers.js';
import type { Members } from './members.js';

/** By key: the stored peers that another node has heard, or may have, or expects since they were added there. Each is with that node's name. */
export function storedPeersHeardElsewhere(members: Members): Map<string, string> {
  const heard = new Map<string, string>();
  for (const member of members.list.slice(1)) {
    const isReported = member.report?.digest === member.digest;
    members.fileOf(member.digest)?.monitors.forEach((spec, position) => {
      if (spec.kind !== 'peer' || spec.storedAs === undefined) return;
      const mayHaveHeard = !isReported || member.heardAtPosition(position) > -Infinity;
      if (mayHaveHeard || spec.addedAt === member.name) heard.set(keyIn(spec.storedAs), member.name);
    });
  }
  return heard;
}
