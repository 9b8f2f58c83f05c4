import { NONE, walk, type Breathe } from '../common/lists.js';
import type { Config } from '../config/model.js';
import { Agenda, AT_NEXT_CYCLE, WHEN_WOKEN } from './agenda.js';
import { nextReasonAt, type Reason } from './announce.js';
import { Breaks } from './breaks.js';
import type { Evidence, Moment } from './evidence.js';
import { FleetState } from './fleet.js';
import { Holds, type Hold } from './holds.js';
import { targetsIn } from './members.js';
import { keyOf, type Check, type Fleet, type Monitor, type NotMade, type OwnSpec, type Verdict } from './monitor.js';
import type { Parents } from './parents.js';
import { PeerState } from './peer.js';
import { ProgressTracker } from './progress.js';
import { isSameStanding, type Standing } from './standing.js';
import type { MonitorState } from './state.js';
import { TargetState } from './target.js';
import type { Change, Snapshot } from './transition.js';

/** What the judge asks of the outside, and tells it. */
export interface Observer {
  readonly isVerbose: boolean;
  /** False while another node is the judge. States are then followed, and nothing is recorded. */
  isDeciding(): boolean;
  /** When its latest silence ended; Infinity while it is silenced. */
  silencedUntil(monitor: Monitor): number;
  /** Names a change. `lineage` is the same on every node that makes the same one, and undefined if only this one does. */
  idFor(monitor: Monitor, lineage: readonly unknown[] | undefined): string;
  /** How often a monitor has given up its name or address. */
  vacancies(): number;
  /** Something worth storing has happened. */
  changed(change: Change): void;
  /** A monitor with actions has had a check, or is recovering. Says whether they want the next one even if it changes nothing. */
  checked(monitor: Monitor, before: Standing): boolean;
  probeNow(target: Monitor): void;
  /** A peer that has never been judged has pinged during its pause, so its silence afterwards is an outage. */
  heardWhilePaused(peer: Monitor): void;
}

const CYCLE_PART = 1000;

/** Takes each monitor that is due from evidence to a verdict, a state and a notice. The only way to change a monitor. */
export class Judge {
  readonly progress: ProgressTracker;
  readonly #fleet = new FleetState();
  readonly #evidence: Evidence;
  readonly #observer: Observer;
  readonly #holds = new Holds();
  readonly #breaks = new Breaks();
  /** The parents from whom a child's failure needs a sign of life, and after what time. */
  readonly #awaited = new Map<Parents, number>();
  #agenda = new Agenda(0);

  constructor(evidence: Evidence, observer: Observer) {
    this.#evidence = evidence;
    this.#observer = observer;
    this.progress = new ProgressTracker(this.#fleet, evidence);
  }

  get fleet(): Fleet {
    return this.#fleet;
  }

  /** Judges the next part of a cycle, starting at `from`, and returns where to go on, or undefined at the end. */
  cycle(moment: Moment, from: number): number | undefined {
    const { order, monitors } = this.#fleet;
    const [agenda, evidence] = [this.#agenda, this.#evidence];
    const end = Math.min(order.length, from + CYCLE_PART);
    const isAllDue = moment.gaps.length > 0;
    for (let position = from; position < end; position++) {
      const index = order[position] ?? 0;
      const monitor = (isAllDue || agenda.isDue(index, moment.now, evidence.heardAt(index))) && monitors[index];
      if (!monitor) continue;
      if (monitor.parents?.reviewInCycle(moment, evidence)) this.#wakeChildren(monitor.parents);
      agenda.tickOff(index);
      this.#judge(monitor, moment);
    }
    if (end < order.length) return end;
    this.#probeAwaitedParents();
    this.progress.cycled(moment.now);
    return undefined;
  }

  /** Takes a target's check as it finishes, without waiting for the cycle. */
  checked({ id }: Monitor, check: Check | NotMade, moment: Moment): void {
    const target = this.#fleet.byId(id);
    if (!(target instanceof TargetState) || target.isPaused) return;
    // The parents may have vouched for its last failure since the last cycle, which must count before this one.
    if (check.isUp === false && target.parents && target.needsSignAfter !== undefined) {
      if (target.parents.review(moment.now, this.#evidence)) this.#wakeChildren(target.parents);
      this.#judge(target, moment);
    }
    this.#breaks.review(target, moment.now);
    target.take(check, moment, this.#evidence);
    this.#judge(target, moment);
    for (const parents of target.dependents?.asParent ?? NONE) {
      if (parents.review(moment.now, this.#evidence)) this.#wakeChildren(parents);
      for (const child of parents.children) {
        if (child instanceof TargetState && child.needsSignAfter !== undefined) this.#judge(child, moment);
      }
    }
    this.#probeAwaitedParents();
  }

  /** States how a part of lastseen itself is doing. */
  report({ spec }: Monitor, isUp: boolean, detail: string | undefined, moment: Moment): void {
    const monitor = this.#fleet.own.get(keyOf(spec));
    monitor?.take(isUp, detail);
    if (monitor) this.#decide(monitor, moment);
  }

  isHeld(monitor: Monitor): boolean {
    return this.#holdOn(monitor).isHeld;
  }

  /** Whether receivers that are new to its open incident may hear of it now. If not, it has the check made that will tell. */
  mayTellNewcomers({ id }: Monitor, now: number): boolean {
    const monitor = this.#fleet.byId(id);
    const release = monitor && this.#holds.releaseToNewcomers(monitor, this.#holdOn(monitor), now);
    if (monitor && release === 'check-again') this.#recheck(monitor);
    return release === 'send';
  }

  /** Takes a new configuration. Then call `restore` and `startAfresh` as needed, and last `reviewParents`. */
  configure(config: Config, ids: Int32Array, moment: Moment, breathe: Breathe): void {
    // A parent's outage must be on its children's clocks before an edit can part them, and so must a peer's own gap.
    walk(this.#fleet.monitors, breathe, (monitor) => {
      if (!(monitor instanceof PeerState)) return;
      if (monitor.parents || this.#evidence.ownGap(monitor.index, moment.now)) monitor.catchUp(moment, this.#evidence);
    });
    this.#fleet.arrange(config, ids, moment.now, breathe);
    this.#holds.expectNewcomers(moment.now);
    this.#agenda = new Agenda(ids.length);
    this.#awaited.clear();
  }

  /** Whether this node has listened for that long without hearing the peer. */
  isSilentFor({ id }: Monitor, timeout: number, moment: Moment): boolean {
    const peer = this.#fleet.byId(id);
    return peer instanceof PeerState && !peer.isPaused && peer.isSilentFor(timeout, moment, this.#evidence);
  }

  /** Every monitor gets a look at the next cycle. */
  wakeAll(): void {
    this.#agenda = new Agenda(this.#fleet.monitors.length);
  }

  removeOwn({ spec }: Monitor): void {
    this.#fleet.own.delete(keyOf(spec));
  }

  addOwn(id: number, spec: OwnSpec): Monitor {
    return this.#fleet.addOwn(id, spec);
  }

  restore(id: number, snapshot: Snapshot): void {
    this.#fleet.byId(id)?.restore(snapshot);
  }

  /** For a monitor whose past checks and silence say nothing about it as it is now configured. */
  startAfresh(id: number, now: number): void {
    const monitor = this.#fleet.byId(id);
    monitor?.startAfresh(now, this.#evidence.heardAt(monitor.index));
  }

  reviewParents(now: number): void {
    const reviewed = new Set<Parents>();
    for (const index of this.#fleet.order) {
      const parents = this.#fleet.monitors[index]?.parents;
      if (parents && !reviewed.has(parents)) parents.review(now, this.#evidence);
      if (parents) reviewed.add(parents);
    }
  }

  /** Follows a change that another node made. */
  adopt({ id }: Monitor, snapshot: Snapshot): void {
    const monitor = this.#fleet.byId(id);
    if (!monitor) return;
    const hasFallen = snapshot.settled === 'down' && monitor.proven !== 'down';
    if (hasFallen && monitor instanceof PeerState) monitor.noteMissed(snapshot.since ?? -Infinity);
    monitor.restore(snapshot);
    this.#agenda.wake(monitor.index);
  }

  #judge(monitor: MonitorState, moment: Moment): void {
    if (monitor.isPaused) return this.#notePause(monitor, moment.now);
    const { index, dependents, streak, blockedBy } = monitor;
    let needsNextCycle = this.#decide(monitor, moment);
    if (monitor instanceof TargetState) {
      // One sign of life from its parents may have confirmed several failed checks.
      for (let left = monitor.confirmedFailures; left > 0; left--) needsNextCycle = this.#decide(monitor, moment);
    }
    if (monitor.needsRecheck && !blockedBy) this.#recheck(monitor);

    this.#agenda.plan(index, monitor.nextLook(moment, this.#evidence));
    this.#agenda.wakeBy(index, needsNextCycle ? moment.now : nextReasonAt(monitor));
    if (!blockedBy) this.#awaitParents(monitor);
    this.progress.follow(monitor, monitor.streak !== streak, moment.now);
    if (!dependents) return;
    // Each of its signs of life matters to others. A look at the first child reviews the parents for them all.
    this.#agenda.wakeWhenHeard(index, this.#evidence.heardAt(index));
    for (const group of dependents.groups) this.#agenda.wake(group.index);
    for (const { children } of dependents.asParent) this.#agenda.wake(children[0]?.index ?? index);
  }

  /** Its history has only to learn that its state is no longer known. */
  #notePause(monitor: MonitorState, now: number): void {
    const { index } = monitor;
    const isWaiting = this.#announce(monitor, monitor.standing, now);
    this.#agenda.plan(index, isWaiting ? AT_NEXT_CYCLE : WHEN_WOKEN);
    if (!(monitor instanceof PeerState) || monitor.snapshot) return;
    const heardAt = this.#evidence.heardAt(index);
    this.#agenda.wakeWhenHeard(index, heardAt);
    if (heardAt > -Infinity && this.#observer.isDeciding()) this.#observer.heardWhilePaused(monitor);
  }

  /** One check: verdict, state, notice, actions. Says whether something is left for the next cycle. */
  #decide(monitor: MonitorState, moment: Moment): boolean {
    const { now } = moment;
    const before = monitor.standing;
    this.#breaks.review(monitor, now);
    const verdict = monitor.look(moment, this.#evidence);
    this.#breaks.follow(monitor, now);
    this.#count(monitor, verdict, now);
    const isNoticeWaiting = this.#announce(monitor, before, now);

    if (monitor.spec.policy.actions.length === 0) return isNoticeWaiting;
    const actionsWantMore = (verdict === 'unknown' && !monitor.isRecovering) || this.#observer.checked(monitor, before);
    return isNoticeWaiting || (actionsWantMore && monitor.spec.kind !== 'target');
  }

  #count(monitor: MonitorState, verdict: Verdict, now: number): void {
    if (verdict === 'unknown') return;
    const before = monitor.since === undefined ? undefined : monitor.proven;
    monitor.count(verdict === 'seen', now);
    const isFlap = before !== undefined && before !== monitor.proven && monitor.spec.policy.flapping;
    // The end of an outage that nobody was told of is no change either.
    if (isFlap && monitor.proven !== monitor.told.state && !this.isHeld(monitor)) monitor.noteChange(now);
  }

  /** Records what has changed, with a notice if one is due and may go. Says whether any of that has to wait. */
  #announce(monitor: MonitorState, before: Standing, now: number): boolean {
    const due = monitor.dueReason(now);
    const wanted = due ?? (this.#isStep(monitor, before) ? 'step' : undefined);
    const release = wanted && this.#holds.release(monitor, wanted, this.#holdOn(monitor), now);
    if (release === 'check-again') this.#recheck(monitor);
    const reason = release === 'send' ? wanted : undefined;
    const hasNews = reason !== undefined || monitor.hasNewState || monitor.hasNewCover;
    if (hasNews && !this.#observer.isDeciding()) return true;
    if (reason || !due) this.#holds.forget(monitor);
    if (hasNews) this.#record(monitor, before, reason, now);
    return due !== undefined && reason === undefined;
  }

  #holdOn(monitor: Monitor): Hold {
    const silencedUntil = this.#observer.silencedUntil(monitor);
    return { isHeld: monitor.blockedBy !== undefined || silencedUntil === Infinity, silencedUntil };
  }

  #isStep({ standing, told }: Monitor, before: Standing): boolean {
    return this.#observer.isVerbose && !isSameStanding(standing, before) && told.state !== 'flapping';
  }

  #record(monitor: MonitorState, before: Standing, reason: Reason | undefined, now: number): void {
    const { told: toldBefore, hasNewState } = monitor;
    const isAnnouncement = reason !== undefined && reason !== 'step';
    // Nodes that are apart send their reminders at different times, which must not part their histories.
    const isTurn = (isAnnouncement && reason !== 'reminder') || hasNewState;
    const follows = reason === 'reminder' ? toldBefore.id : (toldBefore.repeats ?? toldBefore.id);
    // A lineage names the change before. A configured monitor's first must differ from that of another that had its name.
    const origin = 'address' in monitor.spec ? this.#observer.vacancies() : '';
    const lineage = isAnnouncement
      ? [follows ?? origin, reason]
      : [monitor.snapshot?.turnId || origin, 'settled', monitor.proven];
    const id = this.#observer.idFor(monitor, isTurn || isAnnouncement ? lineage : undefined);
    const snapshot = monitor.record(id, reason, isTurn, now);
    this.#observer.changed({ monitor, id, snapshot, before, toldBefore, reason });
  }

  #wakeChildren({ children }: Parents): void {
    for (const { index } of children) this.#agenda.wake(index);
  }

  #awaitParents({ parents, needsSignAfter }: MonitorState): void {
    if (!parents || needsSignAfter === undefined) return;
    this.#awaited.set(parents, Math.max(needsSignAfter, this.#awaited.get(parents) ?? -Infinity));
  }

  #probeAwaitedParents(): void {
    if (this.#awaited.size === 0) return;
    for (const [{ monitors }, signAfter] of this.#awaited) {
      for (const target of targetsIn(monitors)) {
        if (!target.isOverdue && this.#evidence.heardAt(target.index) < signAfter) this.#hurry(target);
      }
    }
    this.#awaited.clear();
  }

  #recheck(monitor: MonitorState): void {
    for (const target of targetsIn([monitor])) {
      const isWaitingForParents = target.needsSignAfter !== undefined;
      if (!isWaitingForParents && (target.isOverdue || target.verdict !== 'seen')) this.#hurry(target);
    }
  }

  /** A target on its way to a change keeps its period, or its threshold would pass in an instant. A recheck adds no step. */
  #hurry(target: MonitorState): void {
    if (!target.hasStreak || target.needsRecheck) this.#observer.probeNow(target);
  }
}
