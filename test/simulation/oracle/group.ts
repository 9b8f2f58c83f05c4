import { earliestAfter, possiblyAfter, surelyAfter } from './cycles.js';
import { NEVER, Spans } from './spans.js';

const ascending = (left, right) => (left < right ? -1 : Number(left > right));

export function groupBounds(circumstances, monitor, { listed, parents, known }) {
  const { id, up, down, stableFor } = monitor;
  const { cycle, eras } = circumstances;
  const versions = eras.filter(({ listed }) => listed.has(id)).map((era) => ({ ...era, ...era.listed.get(id) }));
  const enoughUp = ({ members, downLimit }) => members.length - downLimit + 1;
  const counting = (countOf, pick) =>
    circumstances.byVersion(id, (version) =>
      Spans.atLeast(
        countOf(version),
        version.members.map((member) => pick(known.get(member))),
      ),
    );
  const whenDown = (pick) => counting(({ downLimit }) => downLimit, pick);
  const whenUp = (pick) => counting(enoughUp, pick);
  /** The value for the last of the members that it takes to keep the group up. */
  const ofEnough = (version, valueOf) =>
    version.members.map((member) => valueOf(known.get(member))).sort(ascending)[enoughUp(version) - 1];

  const mayBeFailing = ({ unwaited, mayMiss }) => unwaited.mayBeDown.and(mayMiss);
  const mayFailWithin = (member) => mayBeFailing(member).or(member.mayFailWithin ?? NEVER);
  // A member that is hidden behind a failing one counts too.
  const mayFailAlone = whenDown((member) =>
    mayBeFailing(member)
      .or(member.parents.mayBlock)
      .or(member.mayHideMember ?? NEVER),
  ).and(counting(() => 1, mayFailWithin));
  const mayPass = whenUp(({ mayBeUp }) => mayBeUp);
  const healthy = whenUp(({ isUp, parents, mayHideMember = NEVER }) =>
    isUp.without(parents.mayBlock.or(mayHideMember)),
  );
  const seen = whenUp(({ isUp, passes, parents }) => isUp.and(passes).without(parents.mayBlock));
  const passes = surelyAfter(circumstances, seen, 0);
  const seenUnwaited = whenUp(({ unwaited, parents }) => unwaited.isUp.and(unwaited.passes).without(parents.mayBlock));
  const passesUnwaited = surelyAfter(circumstances, seenUnwaited, 0);
  const timeToFollow = ({ patience, monitor: { period = 0, down } }) => patience + period * down;
  const grace = Math.max(0, ...versions.flatMap(({ members }) => members.map((id) => timeToFollow(known.get(id)))));
  const judged = parents.up.map((from, to) => [from === 0 && !parents.exist ? 0 : from + grace, to]);
  const isLost = ({ unwaited, fails, parents }) => unwaited.isDown.and(fails).without(parents.mayBlock);
  // Where it takes several members to fail, a target whose check is older than another's last sign of life is checked again.
  const members = versions.flatMap((version) => version.members.map((member) => known.get(member)));
  const longestCheck = Math.max(
    0,
    ...members.map(({ monitor, longestCheck = 0 }) => (monitor.period ? monitor.timeout : longestCheck)),
  );
  const mayRecheck = longestCheck > 0 && (monitor.downLimit > 1 || members.some((member) => member.mayRecheck));
  const failing = whenDown(isLost)
    .and(judged)
    .heldFor(mayRecheck ? cycle + 2 * longestCheck : 0);
  const failingSince = (time) => mayFailAlone.next(Math.max(0, passes.last(time)));
  // Behind a parent, its peers get as long again as the parent was absent, and its targets another check.
  const postpone = (spans) => parents.postpone(spans.heldFor(parents.exist ? grace + 2 * cycle : 0), failingSince);
  const fails = postpone(surelyAfter(circumstances, failing, 0));
  const mayFail = parents.vouchFor(mayFailAlone, failingSince);
  const falls = postpone(surelyAfter(circumstances, failing, down * cycle));
  const wait = stableFor + up * cycle;
  // StableFor begins once enough members are heard, and goes on while they are Up.
  const steady = healthy.and(circumstances.listening);
  const stable = seen.and(steady).heldFor(cycle).until(steady.not());
  // StableFor applies only after an outage.
  const mayRiseFirst = possiblyAfter(circumstances, mayPass, fails, up * cycle).within(0, falls.first);
  // Nor to one that is put back, until it has failed again.
  const returns = Spans.moments(listed.starts.slice(1));
  const inDoubt = returns.until(fails);
  const mayRiseOnReturn = possiblyAfter(circumstances, mayPass, fails, up * cycle).and(inDoubt);
  return {
    passes,
    fails,
    mayFail,
    mayMiss: whenUp(({ isUp, mayMiss }) => isUp.without(mayMiss))
      .not()
      .or(mayFailAlone)
      .until(passes),
    mayFall: possiblyAfter(circumstances, mayFail, passesUnwaited, down * cycle),
    falls,
    mayRise: possiblyAfter(circumstances, mayPass, stableFor ? falls : fails, wait)
      .or(mayRiseFirst)
      .or(mayRiseOnReturn),
    rises: surelyAfter(circumstances, seen.and(stableFor ? stable.heldFor(stableFor) : steady), up * cycle),
    unwaited: {
      passes: passesUnwaited,
      mayRise: possiblyAfter(
        circumstances,
        whenUp(({ unwaited }) => unwaited.mayBeUp),
        fails,
        up * cycle,
      ),
      rises: surelyAfter(circumstances, seenUnwaited.and(circumstances.listening), up * cycle),
    },
    earliestUp: (time) => Math.min(earliestAfter(circumstances, mayPass.next(time), wait), mayRiseOnReturn.next(time)),
    confirmed: (spans, isProbedAtOnce) =>
      postpone(
        surelyAfter(
          circumstances,
          whenDown((member) =>
            member.confirmed(spans.heldFor(cycle), isProbedAtOnce).and(member.fails).and(member.unwaited.isDown),
          ),
          0,
        ),
      ),
    membersVouch: whenUp(({ vouches }) => vouches),
    mayFailWithin: counting(() => 1, mayFailWithin),
    mayHideMember: counting(
      () => 1,
      ({ parents, mayHideMember = NEVER }) => parents.mayBlock.or(mayHideMember),
    ),
    mayKeepPeriod: counting(
      () => 1,
      ({ mayKeepPeriod = NEVER }) => mayKeepPeriod,
    ),
    patience: grace,
    longestCheck,
    mayRecheck,
    lifeBefore(time) {
      const version = versions.findLast(({ from }) => from <= time);
      return version ? -ofEnough(version, (member) => -member.lifeBefore(time)) : 0;
    },
    lifeAfter: (time) =>
      Math.min(
        ...versions
          .filter(({ to }) => to > time)
          .map((version) => ofEnough(version, (member) => member.lifeAfter(time))),
      ),
    delayOfChild(from, to, childTimeout) {
      const delayOf = (member) =>
        member.vouches.covers(from, to) && !member.mayKeepPeriod?.touches(from, to)
          ? member.delayOfChild(from, to, childTimeout)
          : Infinity;
      const relevant = versions.filter((version) => version.to > from && version.from <= to);
      return Math.max(...relevant.map((version) => ofEnough(version, delayOf)));
    },
  };
}
