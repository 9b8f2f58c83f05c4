import type { Monitor } from '../monitor/monitor.js';

/**
 * How many monitors cannot be judged while those at `positions` cannot. These are mute: they cannot vouch for their
 * children, which are then mute too, unless they are heard without being probed. `order` has parents and members first.
 */
export function countUnjudged(
  positions: readonly number[],
  monitors: readonly Monitor[],
  order: readonly number[],
): number {
  if (positions.length === 0) return 0;
  const mute = new Set(positions);
  const unjudged = new Set(positions);
  const isMute = (index: number): boolean => mute.has(index);
  const restsOnMute = ({ spec, verdict }: Monitor): boolean => {
    if (spec.kind !== 'group' || verdict === 'missed' || !spec.members.some(isMute)) return false;
    return spec.members.filter((index) => isMute(index) || !monitors[index]?.isWell).length >= spec.downLimit;
  };
  for (const index of order) {
    const monitor = monitors[index];
    if (!monitor || !('parents' in monitor.spec)) continue;
    const isUndermined = restsOnMute(monitor);
    if (!isUndermined && !monitor.spec.parents.some(isMute)) continue;
    unjudged.add(index);
    if (isUndermined || monitor.spec.kind === 'target' || monitor.verdict !== 'seen') mute.add(index);
  }
  return unjudged.size;
}
