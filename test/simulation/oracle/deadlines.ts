import { INSTANT } from './circumstances.js';
import { isOutage } from './inbox.js';
import { NEVER, Spans } from './spans.js';

// Whatever was due must have arrived: laws 2 (not after its time), 3 and 5.

const REFRESH = 60_000;

/** When the receiver must have been sent the Down. */
function downIsDue({ bounds, routed, circumstances }) {
  const { isDown, fails, mayBeDown, alerts, silenced, parents } = bounds;
  const able = routed.and(alerts).without(parents.mayBlock);
  const open = able.without(silenced);
  const failing = isDown.and(fails);
  // With nothing in its way, it leaves with the change. One that was held back waits for a check to confirm it.
  const restsOnSilence = (from) => bounds.monitor.kind !== 'peer' && silenced.touches(bounds.lifeBefore(from), from);
  const prompt = failing.map((from, to) =>
    open.covers(mayBeDown.spanAt(from)?.[0], from + INSTANT) && !restsOnSilence(from)
      ? [from, Math.min(to, open.spanAt(from)[1])]
      : [],
  );
  const confirmed = bounds.confirmed(able, false).and(bounds.confirmed(silenced.not(), true));
  // For a receiver that joined later, that check must have begun after the latest edit.
  const edits = circumstances.eras
    .map(({ from }) => from)
    .filter((at) => bounds.monitor.period && routed.spanAt(at)?.[0] > 0);
  const rechecking = Spans.moments(edits).extended(2 * bounds.monitor.timeout + circumstances.cycle);
  return prompt.or(failing.and(confirmed)).and(open).without(rechecking);
}

/** The first moment after `due` at which the receiver has caught up, unless its webhook is removed before that. */
function deadlineFor({ caughtUp, configured }, due) {
  const deadline = caughtUp.next(due + INSTANT);
  return configured.covers(due, deadline) ? deadline : Infinity;
}

/** In each span that is `due`, the receiver must come to hold a belief that `isRight`. */
function expect(pair, law, fault, due, isRight) {
  const { inbox, verdict, caughtUp, configured } = pair;
  for (const [from, to] of due.list) {
    const deadline = configured.has(from) ? deadlineFor(pair, from) : caughtUp.next(from + INSTANT);
    // After the span, a refused event may be dropped for a later one.
    if (deadline === Infinity || (deadline >= to && inbox.wasRefused(0, deadline))) continue;
    const arrived = inbox.notices.filter(({ at }) => at > from && at <= deadline).map(({ news }) => news);
    verdict.check(
      law,
      fault,
      [inbox.beliefAt(from), ...arrived.filter((news) => news !== 'reminder')].some(isRight),
      deadline,
    );
  }
}

/** In a backlog, one Down could pass for several. Each outage that was due needs its own. */
function checkEachOutage(pair, due) {
  const { bounds, inbox, verdict } = pair;
  if (bounds.monitor.flapping || inbox.refusedAt.length > 0) return;
  let [outages, counted] = [0, -1];
  for (const from of due.starts) {
    const deadline = deadlineFor(pair, from);
    if (deadline === Infinity || (counted >= 0 && !bounds.isUp.touches(counted, from))) continue;
    [outages, counted] = [outages + 1, from];
    const downs = inbox.notices.filter(({ news, at }) => news === 'Down' && at <= deadline);
    if (outages > 1) verdict.check(2, 'an outage was left out', downs.length >= outages, deadline);
  }
}

/** While an outage stays open and nothing is in the way, news of it comes at least `every` so often. */
function expectEvery({ verdict, caughtUp }, law, fault, due, every, times) {
  const heard = Spans.of(times.map((at) => [at, at + 1]));
  for (const [from, to] of due.list) {
    for (let last = from; last < to; last = heard.next(last + 1)) {
      const deadline = caughtUp.next(last + every + INSTANT);
      if (deadline < to) verdict.check(law, fault, heard.touches(last + 1, deadline), deadline);
    }
  }
}

/** A state that a monitor did not start in is announced, once nothing holds it back. */
function firstUpIsDue({ bounds, routed, inbox }) {
  const { monitor, isUp, mayBeUp, silenced, parents } = bounds;
  if (inbox.keepsIncidents || monitor.initial === 'up') return NEVER;
  // The end of an outage that the receiver was told is no longer reported there.
  if (!routed.covers(0, isUp.first) && bounds.mayBeDown.and(bounds.mayAlert).touches(0, isUp.first)) return NEVER;
  const first = isUp.within(0, bounds.mayFall.next(isUp.first)).within(0, routed.spanAt(mayBeUp.first)?.[1] ?? 0);
  const open = silenced.or(parents.mayBlock).not();
  return open.covers(mayBeUp.first, isUp.first) ? first : first.and(bounds.confirmed(open.and(bounds.passes), false));
}

function checkCalm({ inbox, verdict, circumstances }, isDown, isOver) {
  const last = circumstances.record.end - 1;
  const believesOutage = isOutage(inbox.beliefAt(last + 1));
  const lasts = (spans) => spans.covers(last - 2000, last);
  if (lasts(isDown)) verdict.check(3, 'in the calm, an outage is not known', believesOutage, last);
  if (lasts(isOver)) verdict.check(3, 'in the calm, an outage that is over is believed', !believesOutage, last);
  if (inbox.keepsIncidents && inbox.notices.length > 0 && (lasts(isDown) || lasts(isOver)))
    verdict.check(3, 'in the calm, the open incidents do not match', inbox.open.size === Number(believesOutage), last);
}

export function checkDeadlines(pair) {
  const { bounds, routed, inbox, circumstances } = pair;
  const { monitor, isUp, mayFlap, flaps, silenced, parents } = bounds;
  const { awake, cycle } = circumstances;
  const due = downIsDue(pair).and(awake);
  // The Down that ends Flapping may wait for a check, like any that was held back.
  const mayStillFlap = mayFlap.until(bounds.confirmed(mayFlap.or(silenced).or(parents.mayBlock).not(), false));
  const isDown = (belief) => belief === 'Down';
  const isOver = (belief) => !isOutage(belief);
  const recovered = isUp.and(routed).and(awake).without(mayFlap);
  const unrouted = routed
    .not()
    .and(awake)
    .heldFor(cycle + INSTANT);
  const hidden = silenced.or(parents.blocks);
  expect(pair, 2, 'a Down is late', due.without(mayStillFlap), isDown);
  expect(pair, 2, 'neither Down nor Flapping', due.and(mayStillFlap), isOutage);
  expect(pair, 2, 'a recovery is late', recovered.without(hidden), isOver);
  expect(pair, 5, 'a recovery is held back', recovered.and(hidden), isOver);
  expect(pair, 2, 'a first Up is late', firstUpIsDue(pair).and(awake).without(mayFlap), (belief) => belief === 'Up');
  const flapsHere = flaps.map((from, to) => (routed.covers(mayFlap.spanAt(from)?.[0], from) ? [from, to] : []));
  expect(pair, 2, 'Flapping is late', flapsHere.and(routed), (belief) => belief === 'Flapping');
  checkEachOutage(pair, due);
  expect(pair, 3, 'an incident outlives its route', unrouted, isOver);
  const times = inbox.arrivals.map(({ at }) => at);
  if (monitor.remind) {
    const every = monitor.remind + (monitor.period ?? 0) + (monitor.kind === 'target' ? monitor.timeout : 0) + cycle;
    expectEvery(pair, 2, 'a reminder is late', due.without(mayStillFlap), every, times);
  }
  if (
    inbox.format === 'alertmanager' &&
    !circumstances.incidents('receiver').some((it) => it.receiver === inbox.receiver)
  )
    expectEvery(pair, 3, 'an open alert is not repeated', due, REFRESH + cycle, times);
  checkCalm(pair, due, recovered.or(unrouted));
}
