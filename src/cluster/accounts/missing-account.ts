import { LOST_AFTER, type Member } from '../evidence/member.js';
import type { Replica } from '../replica.js';

/**
 * A node that was away may have worked alone, and without its store it will never say what it sent. It may have ended any
 * incident that is open, so those are told again. It may also have used the ids of the next events, so those change.
 * A retired node is no `member`.
 */
export function doWithoutAccount(member: Member | undefined, { pipeline, mirror }: Replica, id: string): void {
  if (member && member.awayBetweenRuns < LOST_AFTER) return;
  mirror.noteTaken(id);
  const { outbox } = pipeline;
  for (const incident of outbox.incidents.all()) {
    const isOfMonitor = incident.kind !== 'node' && incident.kind !== 'daemon';
    if (isOfMonitor && !outbox.isDownToCome(incident)) outbox.tellAgain(incident);
  }
}
