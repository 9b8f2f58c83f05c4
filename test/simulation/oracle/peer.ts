import { earliestAfter, possiblyAfter, surelyAfter } from './cycles.js';
import { Spans } from './spans.js';

const MOST_TIMEOUTS = 3;

/**
 * When a peer's silence has reached its timeout, if its clock runs only in `running`.
 * `afterGap` is given the clock at the end of each gap, and says what becomes of it.
 */
function overdue({ silences, timeoutAt, edits }, running, afterGap) {
  const spans = [];
  for (const [start, end] of silences) {
    let clock = { fresh: 0, total: 0 };
    let pausedAt = start;
    for (const [resumedAt, until] of running.within(start, end).list) {
      if (resumedAt > pausedAt) clock = afterGap(clock, pausedAt, resumedAt, start);
      const cuts = [resumedAt, ...edits.filter((time) => time > resumedAt && time < until), until];
      cuts.slice(1).forEach((to, index) => {
        const [from, timeout] = [cuts[index], timeoutAt(cuts[index])];
        spans.push([from + Math.max(0, Math.min(timeout - clock.fresh, MOST_TIMEOUTS * timeout - clock.total)), to]);
        clock = { fresh: clock.fresh + to - from, total: clock.total + to - from };
      });
      pausedAt = until;
    }
  }
  return Spans.of(spans);
}

function readEvidence(circumstances, id, pings) {
  const { record, eras } = circumstances;
  const edits = circumstances.edits(id, (before, after) => before.timeout !== after.timeout);
  const afresh = circumstances.edits(id, (was, now) => was.moves !== now.moves || now.timeout < was.timeout);
  const timeoutAt = (time) =>
    eras.findLast(({ from, listed }) => from <= time && listed.has(id)).listed.get(id).timeout;
  const resets = [...pings, ...afresh].sort((left, right) => left - right);
  const silences = resets
    .map((start, index) => [start, resets[index + 1] ?? record.end])
    .filter(([start, end]) => end - start >= timeoutAt(start));
  return { shed: circumstances.shed(id), pings, edits, afresh, resets, silences, timeoutAt };
}

/** The earliest that it can be missed: only sure gaps pause its clock. */
function mayBeOverdue(circumstances, evidence, listed, parents) {
  const { pings, timeoutAt } = evidence;
  const running = listed
    .without(circumstances.gaps)
    .without(evidence.shed.and(circumstances.running))
    .without(parents.down);
  return overdue(evidence, running, (clock, from, to, start) => {
    const timeout = timeoutAt(to);
    const crash = circumstances.crashes.find((at) => at >= from && at < to);
    const wasJustHeard = crash - start < timeout / 2 && pings.includes(start);
    return wasJustHeard || to - from > timeout / 10 ? { ...clock, fresh: 0 } : clock;
  });
}

/** The latest: whatever may be a gap pauses it. */
function isOverdue(circumstances, evidence, listed, parents, mayBeDown) {
  const { listening, crashes, cycle, stopped } = circumstances;
  return overdue(evidence, listed.and(listening).and(parents.up).without(evidence.shed), (before, from, to, start) => {
    const timeout = evidence.timeoutAt(from);
    const unvouched = Math.min(before.total, from - parents.lifeBefore(from));
    const clock = { fresh: Math.max(0, before.fresh - unvouched), total: before.total - unvouched };
    // For a peer that is already Down, the three timeouts start again.
    const afresh = { fresh: 0, total: mayBeDown.touches(start, to) ? 0 : clock.total };
    // A crash leaves no note of when it came, so its gap may seem long, and the silence since the last commit is lost.
    if (crashes.some((at) => at >= from && at < to))
      return { fresh: 0, total: afresh.total < timeout / 2 + cycle ? 0 : afresh.total - cycle };
    if (to - from < timeout / 10) return clock;
    const wasJustHeard = evidence.pings.includes(start) && stopped.within(from, to).first - start < timeout / 2;
    return wasJustHeard ? { fresh: 0, total: 0 } : afresh;
  });
}

export function peerBounds(circumstances, { id, up, down }, { listed, parents }) {
  const { cycle, crashes, drops } = circumstances;
  const evidence = readEvidence(circumstances, id, circumstances.record.pings[id]);
  // The gap of a crash begins at the last cycle before it.
  const isSaved = (ping) => !crashes.some((at) => at >= ping && circumstances.awake.within(ping, at).length <= cycle);
  const { pings, resets, timeoutAt } = evidence;
  const pingAfter = (time) => pings.find((at) => at >= time) ?? Infinity;
  const resetBefore = (time) => resets.findLast((at) => at <= time) ?? 0;

  // A crash may lose a ping, and an edit that restarts the clock may forget it.
  const forgets = Spans.moments([...crashes, ...evidence.afresh]);
  const seen = Spans.of(pings.map((at) => [at, Math.min(at + timeoutAt(at), forgets.next(at))])).and(listed);
  const passes = surelyAfter(circumstances, seen, 0);
  const sureEvidence = readEvidence(circumstances, id, pings.filter(isSaved));
  const sureResetBefore = (time) => sureEvidence.resets.findLast((at) => at <= time) ?? 0;
  const mayFail = parents
    .vouchFor(mayBeOverdue(circumstances, sureEvidence, listed, parents), sureResetBefore, timeoutAt)
    .without(drops.heldFor(1));
  const mayFall = possiblyAfter(circumstances, mayFail, passes, down * cycle);
  const rises = surelyAfter(circumstances, seen, up * cycle);
  const surelyOverdue = isOverdue(circumstances, evidence, listed, parents, mayFall.until(rises));
  const postpone = (spans) => parents.postpone(spans, resetBefore, timeoutAt);
  const fails = postpone(surelyAfter(circumstances, surelyOverdue, 0));
  const mayPass = Spans.moments(pings).until(surelyOverdue);
  return {
    passes,
    fails,
    mayFail,
    mayMiss: seen.not().until(passes),
    mayFall,
    falls: postpone(surelyAfter(circumstances, surelyOverdue, down * cycle)),
    mayRise: possiblyAfter(circumstances, mayPass, fails, up * cycle),
    rises,
    earliestUp: (time) => earliestAfter(circumstances, pingAfter(time), up * cycle),
    confirmed: (spans) => surelyAfter(circumstances, spans, 0),
    lifeAfter: pingAfter,
    lifeBefore: (time) => pings.findLast((at) => at <= time) ?? 0,
    longestAbsence(from, to, counted) {
      const signs = [from, ...pings.filter((at) => at > from && at < to), pingAfter(to)];
      return Math.max(...signs.slice(1).map((at, index) => counted.within(signs[index], at).length));
    },
    delayOfChild(from, to) {
      const since = pings.findLast((at) => at <= from) ?? from;
      return 2 * this.longestAbsence(since, to, circumstances.listening) + 3 * cycle;
    },
  };
}
