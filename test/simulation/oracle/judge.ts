import { checkActions } from './actions.js';
import { checkNotices, checkRepeats, openTo } from './arrivals.js';
import { boundsOf } from './bounds.js';
import { Circumstances, INSTANT, PULSE } from './circumstances.js';
import { checkDeadlines } from './deadlines.js';
import { caughtUp } from './delivery.js';
import { Inbox } from './inbox.js';
import { checkProblems } from './problems.js';
import { NEVER, Spans } from './spans.js';

/** Gathers the complaints about one subject, and counts in `applied` how often each check was made. */
function verdictOn(subject, complaints, applied) {
  const count = (name) => applied.set(name, (applied.get(name) ?? 0) + 1);
  const complain = (law, fault, at) => void complaints.push({ law, fault, at, ...subject });
  const check = (law, fault, holds, at) => {
    count(fault);
    if (!holds) complain(law, fault, at);
    return holds;
  };
  return { count, complain, check };
}

/** A target's bounds come from the checks that were made, so the checks must have been made. */
function checkProbing({ circumstances, bounds, verdict }) {
  const { id, monitor, parents, listed } = bounds;
  const { awake, record } = circumstances;
  const checks = record.checks[id];
  const moves = Spans.moments(circumstances.edits(id, (before, after) => before.moves !== after.moves));
  const free = awake.and(listed).without(parents.mayBlock).without(moves);
  const idle = free.without(Spans.moments(checks.map(({ end }) => end)));
  const overdue = idle.heldFor(monitor.period + monitor.timeout + 2 * PULSE);
  verdict.check(2, 'a target is not probed', overdue.isEmpty, overdue.first);
  if (parents.blocks.isEmpty) return;
  const blocked = parents.blocks.heldFor(INSTANT).and(Spans.moments(checks.map(({ start }) => start)));
  verdict.check(5, 'a target is probed behind a parent that is down', blocked.isEmpty, blocked.first);
}

/** Law 7, for the troubles that only the log can tell of. */
function checkLog({ record, awake, running }, verdict) {
  const says = (pattern, time) => {
    const [startUp] = running.spanAt(time);
    return record.log.some(({ at, text }) => at >= startUp && at <= time + INSTANT && pattern.test(text));
  };
  for (const { format, requests } of record.receivers) {
    // Alertmanager's repeats are not retried, so only a new event's failure is worth a word.
    const isNew = ({ at, events }) =>
      !requests.some((it) => it.at < at && it.events.some(({ id }) => id === events[0].id));
    const isSplit = ({ status, events }) => status === 400 && events.length > 1;
    const failed = requests.find(
      (it) => it.status !== 200 && !isSplit(it) && awake.covers(it.at, it.answeredAt + INSTANT) && isNew(it),
    );
    const name = new RegExp(`webhook( \\d+)? \\(${format}\\)`, 'i');
    if (failed)
      verdict.check(7, 'a failing receiver is not in the log', says(name, failed.answeredAt), failed.answeredAt);
  }
  const full = record.failedWrites.find((at) => running.covers(at, at + INSTANT));
  if (full !== undefined) verdict.check(7, 'a full disk is not in the log', says(/disk/, full), full);
}

/** The same receiver, as if it had been on the route of those that it has replaced since they last had everything. */
function asHeir(pair, heir) {
  const { circumstances, bounds, routed } = pair;
  const others = circumstances.record.receivers.filter((receiver) => receiver !== heir);
  let inherited = routed;
  // One that it has replaced may have replaced another.
  for (let round = 0; round < others.length; round++) {
    const starts = inherited.list.map(([from]) => from);
    const backlogs = others.map((other) => {
      const leftAt = bounds
        .routedTo(other.id)
        .map((from, to) => (inherited.touches(to, to + INSTANT) ? [from, to] : []));
      if (leftAt.isEmpty || starts.every((from) => from === 0)) return NEVER;
      const hadAll = caughtUp(circumstances, other)(bounds.id);
      return leftAt.map((from, to) => [Math.max(from, hadAll.last(to) - INSTANT), to]);
    });
    inherited = Spans.any([inherited, ...backlogs]);
  }
  const more = inherited.without(routed);
  return {
    ...pair,
    routed: inherited,
    open: openTo(bounds, inherited),
    caughtUp: pair.caughtUp.without(more.extended(INSTANT)),
  };
}

/** Holds the record of a run against the manual. Returns the complaints, earliest first. */
export function judge(record, applied = new Map()) {
  const complaints = [];
  const circumstances = new Circumstances(record);
  const monitors = boundsOf(circumstances);
  for (const receiver of record.receivers) {
    const caughtUpOn = caughtUp(circumstances, receiver);
    const routes = monitors.map((bounds) => bounds.routedTo(receiver.id));
    const configured = Spans.any(routes);
    monitors.forEach((bounds, index) => {
      const [routed, inbox] = [routes[index], new Inbox(receiver, bounds.id)];
      if (inbox.notices.length === 0 && routed.isEmpty) return;
      const verdict = verdictOn({ monitor: bounds.id, receiver: receiver.id }, complaints, applied);
      const open = openTo(bounds, routed);
      const pair = { circumstances, bounds, inbox, routed, open, configured, verdict, caughtUp: caughtUpOn(bounds.id) };
      checkNotices(pair, asHeir(pair, receiver));
      checkRepeats(pair);
      checkDeadlines(pair);
    });
  }
  for (const bounds of monitors) {
    const subject = { circumstances, bounds, verdict: verdictOn({ monitor: bounds.id }, complaints, applied) };
    checkActions(subject);
    if (bounds.monitor.kind === 'target') checkProbing(subject);
  }
  checkLog(circumstances, verdictOn({}, complaints, applied));
  checkProblems(circumstances, (subject) => verdictOn(subject, complaints, applied));
  return complaints.sort((left, right) => left.at - right.at);
}
