import { INSTANT } from './circumstances.js';
import { NEVER, Spans } from './spans.js';

/** Every change of state that may have happened, each as the span that it may have happened in. */
function possibleChanges({ mayFall, mayRise, isDown, isUp, earliestUp }, cycle, end) {
  const changes = [[mayRise.first, isUp.first]];
  for (let fall = mayFall.first; fall < end;) {
    const rise = earliestUp(fall);
    changes.push([fall, Math.min(isDown.next(fall), isUp.next(fall))], [rise, isUp.next(rise)]);
    fall = mayFall.next(Math.max(rise + 1, fall + cycle));
  }
  return changes.filter(([from]) => from < Infinity);
}

/** The same for those that must have. A rise counts only if its fall could be told, so it also says when that may have been. */
function sureChanges({ isUp, isDown }) {
  const states = [isUp, isDown]
    .flatMap((spans) => spans.list.map(([from, to]) => ({ from, to, spans })))
    .sort((left, right) => left.from - right.from);
  return states.slice(1).flatMap(({ from, spans }, index) => {
    const before = states[index];
    const mustBeOpenFrom = spans === isUp ? (states[index - 1]?.to ?? 0) : before.to;
    return spans === before.spans ? [] : [[before.to, from, mustBeOpenFrom]];
  });
}

export function flappingBounds({ cycle, running, awake, record }, bounds) {
  const { monitor, silenced, parents, listed, passes, fails, isUp, isDown } = bounds;
  if (!monitor.flapping) return { mayFlap: NEVER, flaps: NEVER };
  const { changes, window } = monitor.flapping;

  const possible = possibleChanges(bounds, cycle, record.end);
  const inWindow = ([from, to]) => Spans.between(from, to + window + 1);
  const hidden = silenced.or(parents.blocks);
  const counted = possible.filter(([from, to]) => !hidden.covers(from, to));
  const settled = Spans.any(possible.map(inWindow))
    .not()
    .and(awake)
    .and(listed)
    // The state that ends it waits for a check, and a Down for the end of a silence.
    .and(
      passes
        .and(isUp)
        .without(monitor.kind === 'peer' ? NEVER : parents.mayBlock)
        .or(fails.and(isDown).without(silenced).without(parents.mayBlock)),
    )
    .heldFor(cycle + INSTANT);
  const mayFlap = Spans.atLeast(changes, counted.map(inWindow)).until(settled);

  const open = running.and(listed).without(silenced.extended(cycle)).without(parents.mayBlock);
  // Leaving an assumed Down need not count.
  const sure = sureChanges(bounds).filter(([, to]) => to > bounds.isUp.first || !bounds.startsDown);
  const flaps = sure.slice(changes - 1).flatMap(([lastFrom, lastTo], index) => {
    const [firstFrom, , mustBeOpenFrom] = sure[index];
    const isEnough = lastTo - firstFrom < window && open.covers(mustBeOpenFrom, lastTo + INSTANT);
    return isEnough ? [[lastTo, lastFrom + window]] : [];
  });
  return { mayFlap, flaps: Spans.of(flaps).and(open) };
}
