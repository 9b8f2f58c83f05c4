import { flappingBounds } from './flapping.js';
import { groupBounds } from './group.js';
import { Parents } from './parents.js';
import { peerBounds } from './peer.js';
import { ALWAYS, NEVER, Spans } from './spans.js';
import { targetBounds } from './target.js';

// The oracle never knows a monitor's state, only bounds on it. A name with "may" holds wherever the manual allows the
// thing, and its plain twin wherever the manual demands it. In between, lastseen is free. Each kind of monitor gives:
//
//   mayFail, fails     a check that counts has failed         mayFall, falls   enough of them have, for Down
//   passes             the latest check has passed            mayRise, rises   enough of them have, for Up
//   mayMiss            the latest may have failed, whether or not it counts
//   earliestUp(time)   the first Up that evidence after `time` allows
//   confirmed(spans)   when, in each span, there has been time for a check
//   lifeAfter(time)    its next sign of life, and lifeBefore its last
//   delayOfChild(...)  the most by which it may delay a child's Down

const KINDS = { peer: peerBounds, target: targetBounds, group: groupBounds };

/** A monitor that starts Down in silence raises nothing until it has been Up, unless it is a parent. */
function alerting(circumstances, { id, kind, initial }, { mayRise, rises }) {
  const named = (key) =>
    circumstances.whenever(({ listed }) => [...listed.values()].some((it) => it[key]?.includes(id)));
  if (initial === 'up' || (initial === undefined && kind !== 'peer')) return { mayAlert: ALWAYS, alerts: ALWAYS };
  const asParent = named('depends');
  const asMember = initial === undefined ? named('members') : NEVER;
  return {
    mayAlert: Spans.between(Math.min(mayRise.first, asParent.first, asMember.first)),
    alerts: Spans.between(rises.first).or(asParent),
  };
}

/** Nothing is stored of a monitor that starts Down and has never been Up, so each run judges it afresh. */
function withoutMemory({ stopped, listening, cycle }, { down, period = cycle, timeout = 0 }, parents, own) {
  const timeToFall = 2 * ((own.patience ?? 0) + timeout + (down + 2) * period + 3 * cycle);
  const judged = listening.without(parents.mayBlock).heldFor(timeToFall);
  const forgotten = stopped.within(0, own.rises.first).until(judged).within(0, own.rises.first);
  return { falls: own.falls.without(forgotten), fails: own.fails.without(forgotten), forgotten };
}

/** What a group would be without any StableFor, which is what it is to an outer group. A restart forgets a respite. */
function withoutWaiting({ stopped }, bounds) {
  const { passes, mayRise, rises } = bounds.unwaited;
  const mayBeDown = bounds.mayFall.or(stopped).or(bounds.listed.not()).until(rises).and(bounds.mayBeDown);
  const mayBeUp = mayRise.until(bounds.falls).or(bounds.mayBeUp);
  const isUp = rises.until(mayBeDown).and(bounds.isDown).or(bounds.isUp);
  return { passes, mayBeDown, mayBeUp, isUp, isDown: bounds.isDown.without(mayBeUp) };
}

function monitorBounds(circumstances, monitor, known) {
  const { id, kind, initial } = monitor;
  const listed = circumstances.whenever((era) => era.listed.has(id));
  const parents = new Parents(circumstances, id, known);
  const startsDown = initial === 'down' || (initial === undefined && kind === 'peer');
  const own = KINDS[kind](circumstances, monitor, { listed, parents, known });
  if (startsDown) Object.assign(own, withoutMemory(circumstances, monitor, parents, own));
  const { falls, rises, forgotten = NEVER } = own;
  // One check proves the state that a monitor is assumed to be in.
  const mayFall = startsDown ? own.mayFall.or(own.mayFail.within(0, rises.first)) : own.mayFall;
  const firstProof = initial === 'up' ? Spans.between(own.lifeAfter(0), falls.first) : NEVER;
  const [isDown, isUp] = [falls.until(own.mayRise.or(forgotten)), rises.until(mayFall)];
  const mayBeUp = own.mayRise.or(firstProof).until(falls);
  const timeouts = circumstances.eras.map((era) => era.listed.get(id)?.timeout ?? 0);
  const mayBeUnheard = own.mayMiss.or(circumstances.stopped).until(own.passes);
  const bounds = {
    patience: Math.max(...timeouts) + (monitor.period ?? 0),
    ...own,
    ...alerting(circumstances, monitor, own),
    ...{ id, monitor, listed, parents, startsDown, mayFall, isDown, isUp, mayBeUp },
    mayBeDown: mayFall.until(rises),
    isNotUp: initial === 'up' ? isDown : mayBeUp.not(),
    // Behind its own parents, a target is not probed, and anything else is hidden unless it is heard.
    vouches: isUp
      .and(own.membersVouch ?? ALWAYS)
      .without(parents.mayBlock.and(kind === 'target' ? ALWAYS : mayBeUnheard)),
    silenced: circumstances.silenced(id),
    routedTo: (receiver) => circumstances.whenever((era) => era.listed.get(id)?.receivers.includes(receiver)),
  };
  const unwaited = kind === 'group' ? withoutWaiting(circumstances, bounds) : bounds;
  return { ...bounds, unwaited, ...flappingBounds(circumstances, bounds) };
}

/** The bounds of every monitor, parents and members first. */
export function boundsOf(circumstances) {
  const known = new Map();
  for (const monitor of circumstances.record.settings.monitors)
    known.set(monitor.id, monitorBounds(circumstances, monitor, known));
  return [...known.values()];
}
