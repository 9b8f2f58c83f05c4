import { SECOND } from '../../common/duration.js';
import { walk, type Breathe } from '../../common/lists.js';
import { SOURCE_WORDS } from '../../heartbeat/sightings.js';
import type { Check, Monitor, NotMade } from '../../monitor/monitor.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import { locate, type Location } from '../files/location.js';
import { patienceFor } from '../patience.js';
import type { Replica } from '../replica.js';
import type { Member } from './member.js';
import type { Members } from './members.js';
import { decode, type Report } from './report.js';
import { Rounds } from './rounds.js';
import type { Testimony } from './testimony.js';

const NOT_LOCATED: Location = {
  positions: new Int32Array(0),
  oldPositions: new Map(),
  widened: new Set(),
  vacated: new Set(),
};
const NOT_CHECKED: NotMade = { isUp: undefined, detail: 'no node that reached it can check it' };

/** The same old ping reads a little differently in each report, and must not pass for a new one. */
function blurAt(age: number): number {
  return 20 + Math.min(age / 4, 3 * SECOND) + age / 1000;
}

/** Gives the shared pipeline the pings and checks in the nodes' reports, as a single node's sockets and probes would. */
export class Intake {
  readonly #members: Members;
  readonly #testimony: Testimony;
  readonly #replica: () => Replica;
  readonly #breathe: Breathe;
  readonly #rounds = new Map<number, Rounds>();
  /** What each member's positions and sightings were last worked out from. */
  readonly #located = new WeakMap<Member, readonly unknown[]>();
  readonly #taken = new WeakMap<Member, Report | undefined>();
  /** The ids of peers that are new to the cluster, and that a node had heard and lost before, as under another name. */
  readonly #lostEarlier = new Set<number>();
  #targets: readonly Monitor[] = [];
  #presence = '';

  constructor(members: Members, testimony: Testimony, replica: () => Replica, breathe: Breathe) {
    this.#members = members;
    this.#testimony = testimony;
    this.#replica = replica;
    this.#breathe = breathe;
  }

  /** Works out where each node has the monitors in force. Says whether this node's own positions are new. */
  locate(): boolean {
    const { config, fleet } = this.#shared();
    const { list, self, rollout } = this.#members;
    const moved = list.filter((member) => {
      const file = this.#members.fileAt(member, member.report?.digest ?? member.digest);
      const basis = [fleet.monitors, file, rollout];
      if (this.#located.get(member)?.every((part, index) => part === basis[index])) return false;
      Object.assign(member, file ? locate(config, file, rollout) : NOT_LOCATED);
      this.#located.set(member, basis);
      this.#taken.delete(member);
      return true;
    });
    if (moved.length > 0) {
      this.#targets = fleet.monitors.filter(({ spec }) => spec.kind === 'target');
      this.#presence = '';
    }
    return moved.includes(self);
  }

  /** Hands what is new in the reports to the shared pipeline. */
  weigh(): void {
    const { list } = this.#members;
    for (const member of list) {
      if (member.report && this.#taken.get(member) !== member.report) this.#takeSightings(member, member.report);
      this.#taken.set(member, member.report);
    }
    this.#announceLostEarlier();
    walk(this.#targets, this.#breathe, (target) => this.#countChecks(target));
    const presence = JSON.stringify(list.map(({ name, isLost }) => [name, isLost]));
    if (presence !== this.#presence) this.#shared().judge.wakeAll();
    this.#presence = presence;
  }

  /** The monitors' ids have changed. */
  forget(): void {
    this.#rounds.clear();
    this.#lostEarlier.clear();
    for (const member of this.#members.list) member.forgetSightings();
  }

  #shared(): Pipeline {
    return this.#replica().pipeline;
  }

  #takeSightings(member: Member, { sources, sourcesFrom }: Report): void {
    const { fleet, registry } = this.#shared();
    const { at, sources: known } = registry.sightings;
    const theirs = decode(sources);
    walk(fleet.monitors, this.#breathe, (monitor, index) => {
      const heardAt = member.noteHeard(monitor);
      if (monitor.spec.kind === 'group' || heardAt === -Infinity) return;
      const isLongSilent = monitor.spec.kind === 'peer' && member.reportedAt - heardAt > patienceFor(monitor.spec);
      if (isLongSilent && at[index] === -Infinity && !monitor.snapshot) this.#lostEarlier.add(monitor.id);
      const newerBy = heardAt + this.#testimony.lead - (at[index] ?? 0);
      const blur = blurAt(member.reportedAt - heardAt);
      if (newerBy > blur) at[index] = heardAt + this.#testimony.lead;
      const start = (member.sightingPosition(monitor) - sourcesFrom) * SOURCE_WORDS;
      if (newerBy > -blur && theirs[start])
        known.set(theirs.subarray(start, start + SOURCE_WORDS), index * SOURCE_WORDS);
    });
  }

  /** A new peer starts Down without a word, which would hide their outages. An account may yet bring their history. */
  #announceLostEarlier(): void {
    if (this.#lostEarlier.size === 0 || this.#replica().isPaused) return;
    const { fleet, registry, timeline } = this.#shared();
    const peers = [...this.#lostEarlier].flatMap((id) => fleet.byId(id) ?? []).filter(({ snapshot }) => !snapshot);
    registry.assumeNothing(peers, timeline.now());
    this.#lostEarlier.clear();
  }

  #countChecks(target: Monitor): void {
    const { list, self, rollout } = this.#members;
    const rounds = this.#rounds.get(target.id) ?? new Rounds(self.startedAt);
    this.#rounds.set(target.id, rounds);
    const isMoved = 'address' in target.spec && rollout.isMoved(target.spec);
    const checkOf = (member: Member): Check | undefined => {
      const check = member.checkOf(target);
      const isOfOldAddress = isMoved && check !== undefined && check.startedAt < member.fileSince;
      return isOfOldAddress ? undefined : check;
    };
    // A node that checks far less often than the file in force asks is not waited for.
    const checks = list.flatMap((member) => {
      const check = checkOf(member);
      const isCurrent = check && member.reportedAt - check.startedAt <= patienceFor(target.spec);
      return check && (isCurrent || rounds.isNew(check, self.reportedAt)) ? check : [];
    });
    const pass = rounds.takePass(checks, target, self.reportedAt);
    if (pass) return this.#count(target, pass);
    if (this.#testimony.isOutOfReach(target))
      return target.blockedBy ? undefined : this.#shared().checked(target, NOT_CHECKED);

    const haveAllReported = list.every(({ isAwaited, report }) => report || !isAwaited);
    const isConfirmed = this.#testimony.isConfirmed(target, (member) => checkOf(member)?.isUp === false);
    const failure = haveAllReported && isConfirmed ? rounds.takeFailure(checks, self.reportedAt) : undefined;
    if (failure) this.#count(target, failure);
  }

  #count(target: Monitor, check: Check): void {
    const shared = this.#shared();
    // Each node has excused what failed in a gap of its own, and the judge's gaps excuse nothing more.
    const earliest = check.isUp ? -Infinity : shared.cycles.observe().unbrokenSince;
    // JSON has no NaN.
    const [latency, lossPercent] = [check.latency ?? undefined, check.lossPercent ?? undefined];
    shared.checked(target, {
      ...check,
      latency,
      lossPercent,
      startedAt: Math.max(earliest, check.startedAt + this.#testimony.lead),
    });
  }
}
