import type { Problem } from '../../common/problem.js';
import { count, someOf } from '../../common/text.js';
import type { Config } from '../../config/model.js';
import type { Monitor } from '../../monitor/monitor.js';
import type { Member } from '../evidence/member.js';
import type { Ways } from '../evidence/ways.js';

/** Another node has removed or moved the `superseded` monitors, and may have undone that since. */
export function degradedProblem(why: string, superseded: readonly string[]): Problem {
  const unjudged = ` By another node's edit, it does not judge ${someOf(superseded)} for up to 10 minutes.`;
  return {
    kind: 'cluster',
    cause: `The cluster's database cannot be used (${why}), so this node carries on alone, and an alert may come twice.${superseded.length > 0 ? unjudged : ''}`,
    remedy: 'Check the database, and the way to it with "lastseen doctor".',
  };
}

/** A newer file may have a mistyped token, and leave this node's webhook, which is not in force, the only way to say so. */
export function judgesDeliveryProblem(judge: Member | undefined, own: Config, inForce: Config): Problem | undefined {
  const { canDeliver = true, receivers = [] } = judge?.report?.delivery ?? {};
  if (!judge || canDeliver) return undefined;
  const keys = new Set(inForce.webhooks.map(({ key }) => key));
  if (own.webhooks.every(({ key }) => keys.has(key))) return undefined;
  const failing = receivers.flatMap(({ webhook, trouble, isRemoved }) =>
    trouble && !isRemoved ? `${webhook} fails (${trouble})` : [],
  );
  return {
    kind: 'delivery',
    cause: `The cluster goes by another node's file, and alerts are waiting: at the node ${judge.name}, ${someOf(failing)}.`,
    remedy: 'Check it there with "lastseen test-webhook".',
  };
}

/** A parent that is Down only from this node raises no alert, and may yet hide what only this node was hearing. */
export function wayProblem(
  own: readonly Monitor[],
  ways: Ways,
  inForce: (monitor: Monitor) => Monitor | undefined,
  node: string,
  before: Problem | undefined,
): Problem | undefined {
  const wereHidden = new Set(before?.unjudged);
  const [parents, hidden] = [new Set<string>(), new Array<Monitor>()];
  for (const monitor of own) {
    const parent = ways.hiddenBy(monitor);
    // One that is hidden itself is not the cause, nor one that is reached and waits out a threshold or `StableFor`.
    if (!parent || parent.isCovered || parent.isWell || !inForce(monitor)?.isCovered) continue;
    // An edit may have replaced the parent, and then the new one counts.
    const isWellElsewhere = inForce(parent)?.isWell ?? !inForce(monitor)?.blockedBy;
    // The loss of the node that reached it mends nothing.
    const isStillCutOff = wereHidden.has(monitor.index) && inForce(parent)?.verdict === 'unknown';
    if (!isWellElsewhere && !isStillCutOff) continue;
    parents.add(parent.spec.name);
    hidden.push(monitor);
  }
  if (hidden.length === 0) return undefined;
  const unjudged = `${count(hidden.length, 'monitor', 'monitors')} behind it cannot be judged: ${someOf(hidden.map(({ spec }) => spec.name))}`;
  return {
    kind: 'way',
    unjudged: hidden.map(({ index }) => index),
    cause: `The node ${node} cannot reach ${someOf([...parents])}, although another node could, so ${unjudged}.`,
    remedy:
      "Check that node's network, and that a parent which is a peer still pings it. If each node has an uplink of its own, give each a name of its own.",
  };
}
