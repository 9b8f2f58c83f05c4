import { INSTANT } from './circumstances.js';
import { Spans } from './spans.js';

const MOST_EXCUSES = 2;
const SHORTEST_BREAK = 10_000;

/** The checks that are number `threshold` + 1 or later in a run of counted ones. `joins` says whether a run goes on. */
function completing(checks, passed, threshold, counts, joins = () => true) {
  let run = 0;
  return checks.filter((check, index) => {
    if (check.passed !== passed || (index > 0 && !joins(checks[index - 1], check))) run = 0;
    return check.passed === passed && counts(check) && ++run > threshold;
  });
}

/** A failed check that spans a gap is excused, at most twice in a row. */
function withExcuses(checks, { gaps, listening, awake, drops, running, crashes, cycle }) {
  let excuses = 0;
  return checks.map((check, index) => {
    const { start, end, passed } = check;
    const mayBeExcused = !passed && !listening.covers(start, end);
    const isOwedExcuse = mayBeExcused && excuses < MOST_EXCUSES && gaps.touches(start, end - 1);
    excuses = mayBeExcused ? excuses + 1 : 0;
    const next = checks[index + 1]?.end ?? Infinity;
    const isSure = !mayBeExcused && running.covers(start, end + INSTANT);
    const mayBeLost = crashes.some((at) => at >= end && awake.within(end, at).length <= cycle + INSTANT);
    return { ...check, next, isSure, mayBeLost, isExcused: isOwedExcuse || (!passed && drops.covers(start, end)) };
  });
}

export function targetBounds(circumstances, { id, up, down, period, timeout }, { listed, parents }) {
  const { cycle, running, listening, record } = circumstances;
  const checks = withExcuses(record.checks[id], circumstances);
  const passed = checks.filter((check) => check.passed);
  const passedAt = Spans.moments(passed.map(({ end }) => end));
  const moves = Spans.moments(circumstances.edits(id, (before, after) => before.moves !== after.moves));
  // The manual does not say whether a run of checks outlasts a restart, another destination or a parent's miss.
  const steady = running
    .and(listed)
    .without(circumstances.unchecked(id))
    .without(moves)
    .without(listening.not().heldFor(Math.max(period, SHORTEST_BREAK)));
  const judged = steady.without(parents.mayBlock);
  // Such a check takes the place of those before it.
  const mayBeExtra = (check) =>
    parents.exist && !check.passed && check.start - checks[checks.indexOf(check) - 1]?.start <= 0.9 * period;
  const sure = (isPassed, threshold, stretches) =>
    Spans.of(
      completing(
        checks,
        isPassed,
        threshold,
        (check) => check.isSure && stretches.covers(check.start, check.end) && !(threshold > 0 && mayBeExtra(check)),
        (before, after) => judged.covers(before.start, after.end) && !before.mayBeLost,
      ).map(({ end, next }) => [end, Math.min(next, stretches.spanAt(end)[1])]),
    );
  const passBefore = (time) => Math.max(0, passedAt.last(time));
  // Behind a parent, it is checked again after the first sign of life, and may be after the last.
  const recheck = parents.exist ? 2 * (2 * timeout + cycle) : 0;
  const postpone = (spans) => parents.postpone(spans.and(listening), passBefore, undefined, recheck);
  const [falls, rises] = [postpone(sure(false, down, judged)), sure(true, up, steady)];
  // One that returns or moves while Down has its whole threshold to fail again.
  const inDoubt = moves.within(listed.first + 1, Infinity).until(falls.or(rises));
  const fails = postpone(sure(false, 0, judged)).without(inDoubt);
  // A run of checks is ended only by a contrary one that surely counts.
  const keptPasses = checks.filter(({ passed, mayBeLost }) => !(passed && mayBeLost));
  const keptFailures = checks.filter(
    ({ passed, mayBeLost, end, next }) => passed || (!mayBeLost && fails.touches(end, next - 1)),
  );
  const failingSince = (time) => checks.find(({ end }) => end > passedAt.last(time)).start;
  // A failure counts at the end of its check, or later if it has to wait for a parent.
  const possibleFailures = (threshold) =>
    parents.vouchFor(
      Spans.of(
        completing(keptPasses, false, threshold, ({ isExcused }) => !isExcused).map(({ end }) => [
          end,
          (parents.exist ? passedAt.next(end) : end) + 1,
        ]),
      ),
      failingSince,
    );
  const failed = Spans.moments(checks.filter((check) => !check.passed).map(({ end }) => end));
  return {
    passes: sure(true, 0, steady),
    fails,
    mayFail: possibleFailures(0),
    mayConfirm: failed,
    mayMiss: failed.until(passedAt),
    // In a Maybe state it is not probed for a child's sake.
    mayKeepPeriod: failed.until(passedAt),
    mayFall: possibleFailures(down),
    falls,
    mayRise: Spans.moments(completing(keptFailures, true, up, () => true).map(({ end }) => end)),
    rises,
    earliestUp: (time) => passed.filter(({ end }) => end >= time)[up]?.end ?? Infinity,
    // A check may be under way when the one that counts is asked for.
    confirmed: (spans, isProbedAtOnce) =>
      postpone(spans.and(listening).heldFor((isProbedAtOnce ? cycle : period + cycle) + 2 * timeout + INSTANT)),
    lifeBefore: (time) => passed.findLast(({ end }) => end <= time)?.start ?? 0,
    lifeAfter: (time) => passedAt.next(time),
    delayOfChild(from, to, childTimeout) {
      const lengths = checks
        .filter(({ start, end }) => end >= from && start <= to)
        .map(({ start, end }) => end - start);
      // A check that a stop cut off has left no record.
      if (!running.covers(from, to + timeout)) lengths.push(timeout);
      return (childTimeout ? childTimeout + 3 * cycle : cycle) + 2 * Math.max(0, ...lengths) + INSTANT;
    },
  };
}
