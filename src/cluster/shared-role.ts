import type { Monitor } from '../monitor/monitor.js';
import type { Role } from '../pipeline/parts.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import type { Members } from './evidence/members.js';
import type { Testimony } from './evidence/testimony.js';

type Answers = Pick<Role, 'isDisputed' | 'isOutOfReach' | 'isWithdrawn' | 'heardElsewhere' | 'edits' | 'caveat'>;

/** Answers the shared pipeline's questions from all nodes' reports and files. */
export function sharedRole(members: Members, testimony: Testimony, shared: () => Pipeline): Answers {
  const isTrueOf = (test: (monitor: Monitor) => boolean) => (index: number) => {
    const monitor = shared().fleet.monitors[index];
    return monitor !== undefined && test(monitor);
  };
  return {
    isDisputed: isTrueOf((peer) => testimony.isDisputed(peer)),
    isOutOfReach: isTrueOf((peer) => testimony.isOutOfReach(peer)),
    isWithdrawn: isTrueOf((parent) => testimony.isInTransit(parent)),
    heardElsewhere: (index) => testimony.heardAtOldAddress(index),
    edits: {
      lineOf: (spec) => members.rollout.lineOf(spec),
      isUnrelated: (spec) => members.rollout.isUnrelated(spec),
    },
    caveat: () => {
      const { isAlone, list, self } = members;
      return isAlone && list.length > 1 ? `by ${self.name} alone, which could not ask the other nodes` : undefined;
    },
  };
}
