import type { Monitor } from '../../monitor/monitor.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import { leavesOf } from '../accounts/alibi.js';
import { parentsOf } from './report.js';

/** For a monitor of the node's `own` file: whether each parent on the way is well, or is only heard by a node that is away. */
export function isWayClear(child: Monitor, { fleet, evidence }: Pipeline): boolean {
  const isForOthers = ({ index, isCovered }: Monitor): boolean => isCovered && evidence.isOutOfReach(index);
  const positions = new Set(parentsOf(child));
  for (const position of positions) {
    const parent = fleet.monitors[position];
    if (!parent || parent.isWell) continue;
    if (!parent.isCovered || !leavesOf(parent, fleet).some(isForOthers)) return false;
    for (const further of parentsOf(parent)) positions.add(further);
  }
  return true;
}
