import { Memories } from '../../src/actions/memories.js';
import { ActionQueue } from '../../src/actions/queue.js';
import { Blindness } from '../../src/monitor/blindness.js';
import { GroupState } from '../../src/monitor/group.js';
import { Holds } from '../../src/monitor/holds.js';
import { Judge } from '../../src/monitor/judge.js';
import { Parents } from '../../src/monitor/parents.js';
import { PeerState } from '../../src/monitor/peer.js';
import { ProgressTracker } from '../../src/monitor/progress.js';
import { SilenceClock } from '../../src/monitor/silence-clock.js';
import { MonitorState } from '../../src/monitor/state.js';
import { TargetState } from '../../src/monitor/target.js';
import { DeadMansSwitch } from '../../src/notify/dead-mans-switch.js';
import { Outbox } from '../../src/notify/outbox.js';
import { Queue } from '../../src/notify/queue.js';
import { TrackRecord } from '../../src/notify/track-record.js';
import { Committer } from '../../src/pipeline/committer.js';
import { Health } from '../../src/pipeline/health.js';
import { Pipeline } from '../../src/pipeline/pipeline.js';
import { Registry } from '../../src/pipeline/registry.js';
import { Silences } from '../../src/pipeline/silences.js';
import { Store } from '../../src/store/store.js';

// Each fault has the law and the complaint that must catch it, and a function that plants it. That is given
// `mock(Class, name, (self, real, ...arguments) => result)`, which replaces a method or a getter.

/** Unlike the test runner's mocks, these keep no record of their calls, of which there are millions. */
export const mocker = (context) => (owner, name, replace) => {
  const real = Object.getOwnPropertyDescriptor(owner.prototype, name);
  const key = real.get ? 'get' : 'value';
  function faulty(...args) {
    return replace(this, (...changed) => real[key].apply(this, changed), ...args);
  }
  Object.defineProperty(owner.prototype, name, { ...real, [key]: faulty });
  context.after(() => Object.defineProperty(owner.prototype, name, real));
};

const inPlaceOf = (owner, name, faulty) => (mock) => mock(owner, name, faulty);
const nothing = () => undefined;
const none = () => [];
const forgets = (prefix) =>
  inPlaceOf(Store, 'getJson', (_, real, name) => (name.startsWith(prefix) ? undefined : real(name)));

/** For a fault that needs the running pipeline. */
const withPipeline = (owner, name, faulty) => (mock) => {
  let pipeline;
  mock(Pipeline, 'start', (self, real) => {
    pipeline = self;
    real();
  });
  mock(owner, name, (...args) => faulty(pipeline, ...args));
};

/** Does `work` while the object has these values. */
function pretending(object, values, work) {
  for (const [key, value] of Object.entries(values)) Object.defineProperty(object, key, { value, configurable: true });
  const result = work();
  for (const key of Object.keys(values)) delete object[key];
  return result;
}

const JUDGEMENT = {
  'timeouts doubled': [
    2,
    /Down is late/,
    inPlaceOf(SilenceClock, 'timeLeft', (_, real, timeout, at) => real(2 * timeout, at)),
  ],
  'timeouts a second too long': [
    2,
    /Down is late/,
    inPlaceOf(SilenceClock, 'timeLeft', (_, real, timeout, at) => real(timeout + 1000, at)),
  ],
  'thresholds ignored': [
    2,
    /before its time/,
    inPlaceOf(MonitorState, 'count', (_, real, isSeen, now) => {
      for (let checks = 0; checks < 4; checks++) real(isSeen, now);
    }),
  ],
  'a gap earns nothing': [2, /before its time/, inPlaceOf(SilenceClock, 'pause', nothing)],
  'a hiccup earns a whole timeout': [
    2,
    /Down is late/,
    inPlaceOf(SilenceClock, 'pause', (_, real, gap, timeout) => real({ ...gap, length: Infinity }, timeout)),
  ],
  'a check that spans a gap counts': [
    2,
    /before its time/,
    inPlaceOf(TargetState, 'take', (_, real, check, moment, evidence) =>
      real(check, { ...moment, unbrokenSince: -Infinity }, evidence),
    ),
  ],
  'a reload counts as a heartbeat': [
    1,
    /Up without/,
    inPlaceOf(Registry, 'reload', (self, real, config, moment, ...rest) => {
      const renames = real(config, moment, ...rest);
      self.sightings.at.fill(moment.now);
      return renames;
    }),
  ],
  'a child need not wait for its parent': [5, /not to its parent/, inPlaceOf(Parents, 'heardAt', () => Infinity)],
  "a parent's absence is put down to its child": [
    2,
    /before its time/,
    inPlaceOf(Parents, 'longestAbsenceSince', () => 0),
  ],
  "a late parent resets its child's clock": [
    2,
    /Down is late/,
    inPlaceOf(Parents, 'outageUpTo', (self, real, now) =>
      self.blocker ? { since: self.heardAt, until: now, length: Infinity } : real(now),
    ),
  ],
  'silences hold nothing back': [5, /silence should have/, inPlaceOf(Silences, 'covering', nothing)],
  'a recovery waits for the end of a silence': [
    5,
    /recovery is held/,
    inPlaceOf(Holds, 'release', (_, real, monitor, reason, hold, now) =>
      reason === 'up' && hold.isHeld ? 'wait' : real(monitor, reason, hold, now),
    ),
  ],
  'a Down that was held back is not confirmed': [
    5,
    /silence should have/,
    inPlaceOf(Holds, 'release', (_, real, monitor, reason, hold, now) =>
      reason === 'down' && !hold.isHeld ? 'send' : real(monitor, reason, hold, now),
    ),
  ],
  'StableFor is ignored': [
    2,
    /Up before/,
    inPlaceOf(GroupState, 'setMembers', (self, real, members) => {
      self.spec = { ...self.spec, stableFor: 0 };
      real(members);
    }),
  ],
  'nothing ever flaps': [2, /Flapping is late/, inPlaceOf(MonitorState, 'noteChange', nothing)],
  'no reminder is sent': [
    2,
    /reminder is late/,
    inPlaceOf(MonitorState, 'dueReason', (_, real, now) => (real(now) === 'reminder' ? undefined : real(now))),
  ],
};

const DELIVERY = {
  'every delivery a minute late': [
    2,
    /Down is late/,
    withPipeline(Queue, 'add', ({ timeline, committer }, _, real, ...args) => {
      timeline.after(60_000, () => {
        real(...args);
        committer.flush();
      });
      return 0;
    }),
  ],
  'a restart forgets the outbox': [2, /is late/, inPlaceOf(Store, 'outbox', none)],
  'the newest event is sent first': [4, /./, inPlaceOf(Queue, 'sendable', (_, real) => [...real()].reverse().values())],
  'a retry has a new id': [
    4,
    /another id|Up after an Up/,
    withPipeline(Queue, 'noticeOf', ({ timeline }, _, real, delivery) => ({
      ...real(delivery),
      id: `${real(delivery).id}-${timeline.now()}`,
    })),
  ],
  'a refusal is final': [2, /is late/, inPlaceOf(Queue, 'refuse', (self, _, batch) => self.accept(batch, false))],
  'a refusal is retried after an hour': [
    2,
    /is late/,
    inPlaceOf(Queue, 'refuse', (_, real, batch, cause, now) => real(batch, cause, now + 3_600_000)),
  ],
  'an edit ends no incident': [
    3,
    /outlives its route/,
    inPlaceOf(
      Outbox,
      'queue',
      (_, real, monitor, receiver, notice) => notice.reason === 'removed' || real(monitor, receiver, notice),
    ),
  ],
  'an incident is resolved under new labels': [
    3,
    /incidents do not match/,
    inPlaceOf(Queue, 'noticeOf', (_, real, delivery) => ({ ...real(delivery), opening: undefined })),
  ],
  'a restart forgets who has heard of an outage': [4, /another id/, inPlaceOf(Store, 'incidents', none)],
  'a stop on a full disk saves nothing': [
    4,
    /another id|Up after an Up/,
    inPlaceOf(Committer, 'flushAtAnyCost', (self) => self.flush()),
  ],
};

const MEMORY = {
  'a restart forgets the states': [4, /another id|Up after an Up/, inPlaceOf(Store, 'snapshots', none)],
  'a restart forgets how long a peer has been silent': [
    2,
    /Down is late/,
    inPlaceOf(ProgressTracker, 'resume', nothing),
  ],
  'a restart forgets the silences': [5, /silence should have/, forgets('silences')],
  'a silence does not follow a rename': [
    5,
    /silence should have/,
    inPlaceOf(Silences, 'configure', (_, real, config) => real(config, [])),
  ],
  'a peer that is added gets no time to ping': [2, /before its time/, inPlaceOf(Judge, 'startAfresh', nothing)],
};

const ACTIONS = {
  'Delay is ignored': [
    6,
    /before its Delay/,
    inPlaceOf(Judge, 'configure', (_, real, config, ...rest) => {
      for (const action of config.monitors.flatMap(({ policy }) => policy.actions)) action.delay = 0;
      real(config, ...rest);
    }),
  ],
  'a reload skips the Delay': [6, /before its Delay/, inPlaceOf(Registry, 'actionsSince', () => -Infinity)],
  'Cooldown is ignored': [6, /Cooldown/, inPlaceOf(Memories, 'of', (_, real, id) => ({ ...real(id), ranAt: {} }))],
  'a restart forgets what has run': [6, /Cooldown|down-new/, forgets('actions')],
  'a queued repair starts after the recovery': [
    6,
    /without an outage/,
    withPipeline(ActionQueue, 'add', ({ fleet }, _, real, id, job) => {
      const monitor = fleet.byId(id);
      const { verdict, standing } = monitor;
      return real(id, { ...job, run: () => pretending(monitor, { verdict, standing }, job.run) });
    }),
  ],
  'a queued repair starts under a silence': [
    6,
    /under a silence/,
    withPipeline(ActionQueue, 'add', ({ silences }, _, real, id, job) =>
      real(id, { ...job, run: () => pretending(silences, { covering: nothing }, job.run) }),
    ),
  ],
  'no repair runs': [6, /does not run/, inPlaceOf(ActionQueue, 'add', () => true)],
};

const OWN_TROUBLES = {
  'drops go unmentioned': [
    7,
    /no word.*judging/,
    inPlaceOf(Blindness, 'note', (_, real, cause, ...span) => cause === 'freeze' && real(cause, ...span)),
  ],
  'starvation goes unmentioned': [
    7,
    /no word.*judging/,
    inPlaceOf(Blindness, 'note', (_, real, cause, ...span) => cause === 'drops' && real(cause, ...span)),
  ],
  'a full disk goes unmentioned': [
    7,
    /full disk/,
    inPlaceOf(Store, 'commit', (_, real, ...args) => real(...args) || true),
  ],
  'a failing receiver goes unmentioned': [7, /no word.*delivery/, inPlaceOf(TrackRecord, 'trouble', nothing)],
  'a problem never ends': [
    7,
    /has no end/,
    inPlaceOf(Pipeline, 'report', (_, real, name, isWell, detail) => isWell || real(name, isWell, detail)),
  ],
  'a check that was not made counts as failed': [
    1,
    /without an outage/,
    withPipeline(Judge, 'checked', ({ timeline }, _, real, target, check, moment) =>
      real(target, { ...check, isUp: check.isUp ?? false, startedAt: check.startedAt ?? timeline.now() }, moment),
    ),
  ],
  'a peer is blamed for the pings that were shed': [
    2,
    /before its time/,
    inPlaceOf(PeerState, 'catchUp', (_, real, moment, evidence) => real(moment, { ...evidence, ownGap: nothing })),
  ],
  'the switch is fed while lastseen is blind': [7, /cannot judge/, inPlaceOf(Health, 'canJudge', () => true)],
  'the switch is fed while lastseen is mute': [7, /cannot deliver/, inPlaceOf(Health, 'canDeliver', () => true)],
  'the switch waits for a cycle': [
    7,
    /switch is late/,
    inPlaceOf(DeadMansSwitch, 'feed', (_, real, config, now, health) => now % 5000 < 500 && real(config, now, health)),
  ],
};

export const PLANTED = { ...JUDGEMENT, ...DELIVERY, ...MEMORY, ...ACTIONS, ...OWN_TROUBLES };
