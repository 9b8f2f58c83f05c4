import type { Problem } from '../../common/problem.js';
import { someOf } from '../../common/text.js';
import type { Monitor } from '../../monitor/monitor.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import { signOf } from '../../store/recognise.js';
import type { Member } from '../evidence/member.js';
import type { Members } from '../evidence/members.js';

/** For how long the node has listened in vain. */
function silenceAt(member: Member, peer: Monitor): number {
  const since = Math.max(member.heardAt(peer), member.gaps[0]?.[1] ?? 0);
  const unlistened = member.gaps.map(([from, until]) => Math.max(0, until - Math.max(from, since)));
  return unlistened.reduce((left, gap) => left - gap, member.reportedAt - since);
}

/**
 * One name at two addresses is one monitor, since two nodes may reach a machine by different ways. But they may as well
 * have a "Printer" each, and then one hides the other's outage.
 */
export function namesakeProblem(
  own: Pipeline,
  inForce: (monitor: Monitor) => Monitor | undefined,
  members: Members,
): Problem | undefined {
  const { self, list } = members;
  const others = list.filter(({ digest }) => digest !== self.digest);
  const [namesakes, hidden] = [new Array<string>(), new Array<string>()];
  for (const monitor of others.length > 0 ? own.fleet.monitors : []) {
    const [{ spec }, shared] = [monitor, inForce(monitor)];
    if (!shared || (spec.kind !== 'peer' && spec.kind !== 'target')) continue;
    const hasOtherAddress = ({ digest, report, positions }: Member): boolean =>
      (members.fileOf(report?.digest ?? digest)?.monitors[positions[shared.index] ?? -1] ?? spec).address !==
      spec.address;
    if (!others.some(hasOtherAddress)) continue;
    namesakes.push(spec.name);
    const isDownHere =
      spec.kind === 'peer' ? silenceAt(self, shared) > spec.timeout : monitor.standing.settled === 'down';
    const isExcused = !self.canTell(shared) || own.silencedUntil(monitor) > self.reportedAt;
    if (isDownHere && !isExcused && shared.standing.settled !== 'down') hidden.push(spec.name);
  }
  if (namesakes.length === 0) return undefined;
  const failure = hidden.length > 0 ? ` At its own address, ${self.name} finds ${someOf(hidden)} Down.` : '';
  return {
    kind: 'namesakes',
    isMinor: hidden.length === 0,
    cause: `The node ${self.name} has ${someOf(namesakes)} at another address than another node has, and either one counts as a sign of life.${failure}`,
    remedy: 'If they are separate machines, give each a name of its own.',
  };
}

/**
 * An alias that this node has heard, but long before the rename, is probably a machine that has changed nodes.
 * But it may be another site's, whose outage the other name hides.
 */
export function aliasProblem(
  own: Pipeline,
  inForce: (monitor: Monitor) => Monitor | undefined,
  { self, kinship, rollout }: Members,
): Problem | undefined {
  const settled = kinship.aliases.filter(([alias]) => !rollout.isDropped(alias) && !rollout.isAdded(alias));
  if (settled.length === 0) return undefined;
  const mainNames = new Map(settled.map(([alias, main]) => [signOf(alias), main.name]));
  const doubts = own.fleet.monitors.flatMap((monitor) => {
    const { spec, index } = monitor;
    const main = 'address' in spec ? mainNames.get(signOf(spec)) : undefined;
    const isDoubt = main !== undefined && self.heardAtPosition(index) > -Infinity && !inForce(monitor)?.isPaused;
    return isDoubt ? `${spec.name} for ${main}` : [];
  });
  if (doubts.length === 0) return undefined;
  return {
    kind: 'namesakes',
    cause: `The node ${self.name} has not heard some machines since long before they were renamed, and takes ${someOf(doubts)}.`,
    remedy: 'Give one machine the same name on every node. If they are two machines, the one at this node is down.',
  };
}
