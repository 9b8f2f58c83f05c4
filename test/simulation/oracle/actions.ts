import { INSTANT } from './circumstances.js';
import { Spans } from './spans.js';

// Law 6. Every action in a schedule is a repair.

/** An outage never starts before the monitor was added, put back, or given another address. */
function newAddresses(circumstances, id) {
  return Spans.moments(circumstances.edits(id, (before, after) => before.moves !== after.moves));
}

/** The earliest that the outage which includes `time` can have begun. */
function outageStart({ record }, { id, monitor, isUp, passes, mayFail, mayMiss, listed }, time) {
  const healthyAt = isUp.and(passes).last(time);
  if (healthyAt < 0) return listed.first;
  if (monitor.kind !== 'target') return Math.min(mayFail.next(healthyAt), mayMiss.next(healthyAt));
  return record.checks[id].find(({ end, passed }) => end >= healthyAt && !passed)?.start ?? Infinity;
}

function checkDownRun({ circumstances, bounds, verdict }, { runIf, delay, isReboot }, at, previous) {
  const { mayBeDown, mayBeUp, mayFall, monitor } = bounds;
  if (!verdict.check(6, 'a repair starts without an outage', mayBeDown.touches(at - INSTANT, at), at)) return;
  const added = bounds.monitor.kind === 'group' ? 0 : newAddresses(circumstances, bounds.id).last(at - 1);
  const began = Math.max(added, outageStart(circumstances, bounds, at - INSTANT));
  if (delay > 0) verdict.check(6, 'an action runs before its Delay', at >= began + delay, at);
  if (isReboot && delay > 0) {
    const [startUp] = circumstances.running.spanAt(at - 1) ?? [0];
    const listened = circumstances.gaps.not().within(startUp, at).length;
    verdict.check(6, 'a reboot comes before its Delay of listening', listened >= delay, at);
  }
  if (runIf !== 'down-new') return;
  // It follows an Up, and one that follows the last run.
  // A ping counts at the next cycle, and so may have come just before that run.
  const upAt = previous
    ? bounds.earliestUp(previous.at - circumstances.cycle - INSTANT)
    : monitor.initial === 'up'
      ? 0
      : bounds.lifeAfter(0);
  const isNew = previous ? mayBeUp.touches(upAt, at) && mayFall.touches(upAt, at) : upAt <= at;
  verdict.check(6, 'a down-new runs without a new outage', isNew, at);
}

function checkUpRun({ circumstances, bounds, verdict }, { delay }, at, previous, queued) {
  const { mayBeDown, mayBeUp, monitor } = bounds;
  const ends = mayBeDown.list.filter(
    ([from, to]) => from <= at && to >= (previous ? queued.spanAt(previous.at)[0] : 0),
  );
  const lasted = ([from, to]) => Math.min(at, to) - outageStart(circumstances, bounds, from) >= delay;
  const isFirst = !previous && monitor.initial === 'down' && at - bounds.listed.first >= delay;
  const isRecovery = mayBeUp.touches(queued.spanAt(at)[0] - INSTANT, at) && (isFirst || ends.some(lasted));
  verdict.check(6, 'an up-new runs without a recovery from an outage of its Delay', isRecovery, at);
}

/** A `down` action that never ran would keep every rule above. */
function checkThatItRuns({ circumstances, bounds, verdict }, { delay, cooldown }, queued) {
  const { isDown, fails, silenced, parents, monitor } = bounds;
  const { listening, cycle } = circumstances;
  const edits = circumstances.edits(bounds.id, (was, now) => was.moves !== now.moves);
  const able = isDown
    .and(fails)
    .and(listening)
    .without(Spans.any([silenced, parents.mayBlock, queued, Spans.moments(edits)]));
  const confirmed = bounds.confirmed(able.heldFor(Math.max(delay, cooldown) + (monitor.period ?? cycle)), false);
  // A run makes the queue busy, which would have ended the span by now.
  if (!able.isEmpty)
    verdict.check(6, 'a down action does not run', confirmed.and(able).isEmpty, confirmed.and(able).first);
}

export function checkActions(subject) {
  const { circumstances, bounds, verdict } = subject;
  const { record, awake } = circumstances;
  const all = record.runs[bounds.id] ?? [];
  const queued = Spans.of(all.map(({ at, takes }) => [at, Math.min(record.end, awake.next(at + takes)) + INSTANT]));
  bounds.monitor.actions?.forEach((action, index) => {
    const runs = all.filter((run) => run.index === index);
    runs.forEach(({ at }, position) => {
      const previous = runs[position - 1];
      const hold = (spans) => !spans.covers(Math.max(0, at - INSTANT), at);
      if (!bounds.silenced.isEmpty) verdict.check(6, 'a repair starts under a silence', hold(bounds.silenced), at);
      if (bounds.parents.exist) verdict.check(6, 'a repair starts behind a parent', hold(bounds.parents.blocks), at);
      verdict.check(6, 'a repair starts for a monitor that was removed', hold(bounds.listed.not()), at);
      if (previous && action.cooldown > 0)
        verdict.check(6, 'an action runs within its Cooldown', at - previous.at >= action.cooldown - INSTANT, at);
      if (action.runIf === 'up-new') checkUpRun(subject, action, at, previous, queued);
      else checkDownRun(subject, action, at, previous);
    });
    if (action.runIf === 'down') checkThatItRuns(subject, action, queued);
  });
}
