import { INSTANT, PULSE } from './circumstances.js';
import { caughtUp, isRefusal } from './delivery.js';
import { NEVER, Spans } from './spans.js';

// Law 7: lastseen says so when it is in trouble, and only then, and the dead man's switch says the same.

const PATIENCE = 30_000;
const CALM = 10_000;
const FAILING_AFTER = 10_000;
const SLACK = 2 * PULSE + INSTANT;

/** A problem that `may` be there, or `must` be, is announced once it has lasted. */
function lasting({ awake, listening }, may, must) {
  const gone = may
    .not()
    .and(awake)
    .heldFor(CALM + SLACK);
  return {
    mayBeOpen: may.until(gone).heldFor(PATIENCE - INSTANT),
    isOpen: must.and(listening).heldFor(PATIENCE + SLACK),
  };
}

function judging({ cycle, listening, drops, awake, running, frozen }) {
  const patience = Math.max(3000, 3 * cycle);
  const lapses = running.without(listening);
  const hasLostEnough = ([, to]) => lapses.within(0, to).length >= patience;
  const mayBeOpen = Spans.of(lapses.list.filter(hasLostEnough)).extended(SLACK);
  // Four seconds of each freeze are surely seen, so after a few in a row more than half the time is lost.
  const starved = frozen.heldFor(4000).extended(0, 4000).extended(1000).and(running);
  const startsRunning = starved.list.flatMap(([from, to]) =>
    frozen
      .within(from, to)
      .list.slice(3)
      .map(([, end]) => [end + INSTANT, to]),
  );
  return {
    mayBeOpen,
    isOpen: drops
      .and(awake)
      .heldFor(patience + 1000 + 2 * SLACK)
      .or(Spans.of(startsRunning).and(awake)),
  };
}

/** From each answer that is no acceptance until one that is. */
function troubleOf({ requests }, counts = () => true) {
  const accepted = Spans.moments(requests.filter(({ status }) => status === 200).map(({ answeredAt }) => answeredAt));
  const troubles = requests.filter((request) => request.status !== 200 && counts(request));
  return Spans.of(troubles.map(({ answeredAt }) => [answeredAt, accepted.next(answeredAt)]));
}

/** What is surely remembered of that: a restart or an edit may forget it. */
function sureTroubleOf(circumstances, receiver) {
  const { running, eras } = circumstances;
  const steady = running.without(Spans.moments(eras.map(({ from }) => from)));
  const isAboutReceiver = ({ status, at, answeredAt }) => ![400, 500].includes(status) && steady.covers(at, answeredAt);
  const troubles = receiver.requests.filter((request) => request.status !== 200 && isAboutReceiver(request));
  const any = troubleOf(receiver);
  const spans = troubles.map(({ answeredAt }) => [
    answeredAt,
    Math.min(any.spanAt(answeredAt)?.[1] ?? 0, steady.spanAt(answeredAt)[1]),
  ]);
  return Spans.of(spans).and(circumstances.whenever(({ settings }) => settings.webhooks.includes(receiver.id)));
}

/** A refused event is a problem until it has been accepted or overtaken. */
function mayTrouble(circumstances, receiver) {
  const refused = receiver.requests.find((request) => isRefusal(request) || request.status === 500);
  const settled = receiver.requests.findLast(({ status }) => status === 200)?.answeredAt ?? Infinity;
  const answers = troubleOf(receiver).until(circumstances.awake.without(troubleOf(receiver)));
  return refused ? answers.or(Spans.between(refused.at, Math.max(settled, refused.at + 1))) : answers;
}

function boundsOfProblems(circumstances) {
  const { record, running } = circumstances;
  const during = (kind) => Spans.of(circumstances.incidents(kind).map(({ at, span }) => [at, at + span])).and(running);
  const full = Spans.of(circumstances.incidents('full disk').map(({ at, span }) => [at, at + span]));
  const unwritten = Spans.moments(record.failedWrites);
  const sureUnwritten = unwritten.until(full.and(running).not()).and(running);
  const failing = record.receivers.map((receiver) => ({
    subject: receiver.id,
    ...lasting(circumstances, mayTrouble(circumstances, receiver), sureTroubleOf(circumstances, receiver)),
  }));
  return {
    judging: [judging(circumstances)],
    store: [
      lasting(
        circumstances,
        unwritten.until(full.not()).until(circumstances.awake.without(full).heldFor(5000)),
        sureUnwritten,
      ),
    ],
    names: [lasting(circumstances, during('dead resolver'), during('dead resolver'))],
    probes: [lasting(circumstances, during('local drops'), during('local drops'))],
    delivery: failing,
  };
}

/** Each accepted notice about that kind of problem once, with its first try. */
function noticesAt({ requests }, kind) {
  const notices = new Map();
  for (const { at, isAccepted, events } of requests) {
    for (const { id, monitor, news } of events) {
      if (monitor !== `lastseen:${kind}` || news === 'reminder') continue;
      if (!notices.has(id)) notices.set(id, { begins: news === 'Down', sentAt: at, at: Infinity });
      if (isAccepted) notices.get(id).at = Math.min(at, notices.get(id).at);
    }
  }
  return [...notices.values()].filter(({ at }) => at < Infinity).sort((left, right) => left.at - right.at);
}

function checkKind(circumstances, receiver, kind, bounds, verdict) {
  const notices = noticesAt(receiver, kind);
  const others = bounds.filter(({ subject }) => subject !== receiver.id);
  const openAt = (time) =>
    notices.filter(({ at }) => at <= time).reduce((sum, { begins }) => sum + (begins ? 1 : -1), 0);
  for (const { begins, sentAt } of notices)
    if (begins)
      verdict.check(
        7,
        'word of a problem that there never was',
        others.some(({ mayBeOpen }) => mayBeOpen.first <= sentAt),
        sentAt,
      );

  // A refused notice may be dropped, and so may one for a webhook that is removed.
  const isSteady = circumstances.eras.every(({ settings }) => settings.webhooks.includes(receiver.id));
  if (!isSteady || receiver.requests.some((request) => isRefusal(request) || request.status === 500)) return;
  const most = kind === 'delivery' ? 2 * others.length : 1;
  for (const { at } of notices)
    verdict.check(7, 'a problem is announced twice', openAt(at) >= 0 && openAt(at) <= most, at);
  const { end } = circumstances.record;
  verdict.check(
    7,
    'a problem that is over has no end',
    openAt(end) === 0 || others.some(({ mayBeOpen }) => mayBeOpen.has(end - 1)),
    end,
  );

  if (kind === 'delivery' && !troubleOf(receiver).isEmpty) return;
  const ready = caughtUp(circumstances, receiver)(`lastseen:${kind}`);
  for (const [from, to] of Spans.any(others.map(({ isOpen }) => isOpen)).list) {
    const deadline = ready.next(from + INSTANT);
    if (deadline < to) verdict.check(7, `no word that lastseen has a problem: ${kind}`, openAt(deadline) > 0, deadline);
  }
}

function checkSwitch(circumstances, { judging: [blind] }, verdict) {
  const { record, listening, running, drops, cycle } = circumstances;
  const calls = Spans.moments(record.switchCalls);
  const failing = new Map(
    record.receivers.map((receiver) => [
      receiver.id,
      sureTroubleOf(circumstances, receiver)
        .and(listening)
        .heldFor(FAILING_AFTER + SLACK),
    ]),
  );
  const mute = Spans.any(
    circumstances.eras.flatMap(({ from, to, listed }) =>
      [...listed.values()].map(({ receivers }) =>
        receivers.length === 0
          ? NEVER
          : Spans.atLeast(
              receivers.length,
              receivers.map((id) => failing.get(id)),
            ).within(from, to),
      ),
    ),
  );
  const whileBlind = calls.and(blind.isOpen.or(drops.heldFor(SLACK)));
  verdict.check(7, "the dead man's switch is called while lastseen cannot judge", whileBlind.isEmpty, whileBlind.first);
  verdict.check(
    7,
    "the dead man's switch is called while lastseen cannot deliver",
    calls.and(mute).isEmpty,
    calls.and(mute).first,
  );

  const mayBeBlind = blind.mayBeOpen.until(listening.heldFor(62_000));
  const mayBeMute = Spans.any(record.receivers.map((receiver) => mayTrouble(circumstances, receiver)));
  const well = listening
    .and(running.heldFor(cycle + SLACK))
    .without(mayBeBlind)
    .without(mayBeMute);
  const late = well.without(calls).heldFor(record.settings.switchEvery + SLACK);
  verdict.check(7, "the dead man's switch is late", late.isEmpty, late.first);
}

export function checkProblems(circumstances, verdictOn) {
  const problems = boundsOfProblems(circumstances);
  for (const [kind, bounds] of Object.entries(problems))
    for (const receiver of circumstances.record.receivers)
      checkKind(
        circumstances,
        receiver,
        kind,
        bounds,
        verdictOn({ monitor: `lastseen:${kind}`, receiver: receiver.id }),
      );
  checkSwitch(circumstances, problems, verdictOn({}));
}
