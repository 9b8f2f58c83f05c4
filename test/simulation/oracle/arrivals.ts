import { INSTANT } from './circumstances.js';
import { isOutage } from './inbox.js';
import { NEVER, Spans } from './spans.js';

// Whatever arrived must have had a reason: laws 1, 2 (not before its time), 4 and 5.
// A notice was decided after the one before it and after the receiver last had everything, and before its first try.

function faultOfDown({ bounds, routed }, { sentAt }, earliest, previous) {
  const { mayBeDown, mayFail, mayMiss, mayAlert, silenced, parents } = bounds;
  const outage = mayBeDown.and(mayAlert);
  if (outage.and(mayFail).without(silenced).without(parents.blocks).without(routed).touches(earliest, sentAt))
    return [3, 'a Down for a monitor that is not routed here'];
  if (
    outage.and(mayFail).without(silenced).and(routed).touches(previous, earliest) &&
    !silenced.touches(previous, sentAt)
  )
    return [2, 'a Down long after its time'];
  if (silenced.touches(mayBeDown.spanAt(mayBeDown.last(sentAt))?.[0] ?? Infinity, sentAt))
    return [5, 'a Down that a silence should have held back'];
  if (parents.mayBlock.touches(mayMiss.spanAt(sentAt)?.[0] ?? earliest, sentAt))
    return [5, 'a Down that was put down to the child and not to its parent'];
  return mayAlert.and(mayMiss).has(sentAt) ? [2, 'a Down before its time'] : [1, 'a Down without an outage'];
}

function faultOfUp({ bounds }, { sentAt }, earliest, previous) {
  if (bounds.mayBeUp.touches(earliest, sentAt) && bounds.earliestUp(previous) <= sentAt)
    return [5, 'a first Up that a silence or a parent should have held back'];
  if (bounds.lifeAfter?.(previous) <= sentAt) return [2, 'an Up before or long after its time'];
  return [1, 'an Up without a heartbeat or a passed check'];
}

/** For each kind of news: when it may be decided, given what came before, and what is wrong if it was not then. */
const NEWS = {
  Down: {
    when({ bounds, open, routed }, { belief }) {
      const { mayBeDown, mayAlert, mayFail, mayConfirm = NEVER } = bounds;
      // For a receiver that joins an outage, a failed check need not wait for a parent.
      const joined = routed.map((from) => (from > 0 && mayBeDown.has(from) ? [from, mayBeDown.spanAt(from)[1]] : []));
      const failing = mayFail.or(mayConfirm.and(joined));
      // The state that follows Flapping waits for no check.
      return (belief === 'Flapping' ? mayBeDown : mayBeDown.and(failing)).and(mayAlert).and(open);
    },
    fault: faultOfDown,
  },
  Up: {
    when({ bounds, routed, open, inbox }, { belief, downAt }, notice) {
      const proven = bounds.mayBeUp.within(downAt === undefined ? 0 : bounds.earliestUp(downAt));
      const isRecovery = isOutage(belief) || inbox.wasRefused(0, notice.at) || bounds.mayBeDown.touches(0, notice.at);
      return proven.and(isRecovery ? routed : open);
    },
    fault: faultOfUp,
  },
  Flapping: {
    when: ({ bounds, open }) => bounds.mayFlap.and(open),
    fault: () => [1, 'Flapping without enough changes in the open'],
  },
  reminder: {
    when({ bounds, open, routed }, { belief, decidedAt, news }) {
      const { mayBeDown, mayFlap, monitor } = bounds;
      // A receiver that joins an outage falls in with the reminders that the others get.
      const mayHaveJoined = news !== 'reminder' && !routed.covers(0, decidedAt);
      const outage = belief === 'Flapping' ? mayFlap : mayBeDown;
      return outage.and(open).within(mayHaveJoined ? 0 : decidedAt + (monitor.remind ?? Infinity));
    },
    fault: ({ bounds }, { sentAt }) =>
      bounds.silenced.or(bounds.parents.blocks).has(sentAt)
        ? [5, 'a reminder in a silence or behind a parent']
        : [1, 'a reminder that is not due'],
  },
  removed: {
    when: ({ routed }) => routed.not(),
    fault: () => [3, 'the end of an incident that goes on'],
  },
};

function checkSequence({ inbox, bounds, routed, verdict }, past, notice) {
  const { news, at, incident } = notice;
  // Refused events may be dropped, and so may those for a webhook that is removed.
  if (inbox.wasRefused(past.decidedAt, at) || !routed.covers(Math.min(past.decidedAt, at), at)) return;
  if (news === 'reminder') return verdict.check(4, 'a reminder without an outage', isOutage(past.belief), at);
  const belief = past.belief ?? (bounds.monitor.initial === 'up' ? 'Up' : undefined);
  if (news === 'Up') verdict.check(bounds.silenced.isEmpty ? 4 : 5, 'an Up after an Up', belief !== 'Up', at);
  else verdict.check(4, 'the same news under another id', belief !== news, at);
  if (isOutage(belief) && incident && past.incident)
    verdict.check(4, 'another incident within one outage', incident === past.incident, at);
}

/** Stops at a notice that has no reason, since those after it cannot be placed. */
export function checkNotices(pair, heir) {
  const { inbox, verdict, caughtUp } = pair;
  let past = { decidedAt: 0 };
  for (const notice of inbox.notices) {
    const { news, at, sentAt } = notice;
    if (notice.isOvertaken) {
      verdict.check(4, 'a resolve out of order', inbox.wasRefused(0, at), at);
      continue;
    }
    if (!NEWS[news]) return verdict.complain(1, `news that means nothing: ${news}`, at);
    const earliest = Math.max(past.decidedAt, caughtUp.last(sentAt - 1) - INSTANT);
    const inheritedFrom = Math.max(past.decidedAt, heir.caughtUp.last(sentAt - 1) - INSTANT);
    const decidedAt = Math.min(
      NEWS[news].when(pair, past, notice).next(earliest),
      NEWS[news].when(heir, past, notice).next(inheritedFrom),
    );
    verdict.count(`${news} has a reason`);
    if (decidedAt > sentAt) return verdict.complain(...NEWS[news].fault(pair, notice, earliest, past.decidedAt), at);
    checkSequence(pair, past, notice);
    const downAt = news === 'Down' && past.belief !== 'Flapping' ? decidedAt : undefined;
    past = news === 'reminder' ? { ...past, news, decidedAt } : { ...notice, belief: news, decidedAt, downAt };
  }
}

/** A repeat says the same, and once the receiver has caught up, an old one has not had the last word. */
export function checkRepeats({ inbox, verdict, caughtUp }) {
  inbox.arrivals.forEach(({ first, news, at, isRefresh }, index) => {
    if (!first) return;
    if (!isRefresh) verdict.check(4, 'other news under the same id', news === first.news, at);
    const isLastWord = caughtUp.next(at) < (inbox.arrivals[index + 1]?.at ?? Infinity);
    const agrees = isOutage(inbox.beliefAt(at)) === (isOutage(news) || news === 'reminder');
    if (isLastWord && !first.isOvertaken) verdict.check(4, 'a stale repeat has the last word', agrees, at);
  });
}

/** When a receiver can be told of an outage. */
export function openTo({ silenced, parents }, routed) {
  return routed.without(Spans.any([silenced.heldFor(1), parents.blocks.heldFor(1)]));
}
