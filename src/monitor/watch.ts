import { append, NONE } from '../common/lists.js';
import type { GroupSpec, PeerSpec } from '../config/model.js';
import { dueReason, noteChange, type Reason } from './announce.js';
import type { Check, Monitor, Verdict } from './monitor.js';
import { advance, STEADY, type Standing } from './standing.js';
import { groupHeardAt, groupVerdict, isOverdue, isSound, MOST_TIMEOUTS } from './verdicts.js';

/** What is known about the moment of a decision. */
export interface Moment {
  readonly now: number;
  readonly unbrokenSince: number;
}

/** Other observers of the same monitors. */
export interface Witnesses {
  heardAt(index: number): number;
  /** Whether one of them cannot yet confirm that the monitor is silent. */
  objects(index: number): boolean;
}

export interface Observer {
  readonly isVerbose: boolean;
  readonly witnesses: Witnesses | undefined;
  isSilenced(monitor: Monitor): boolean;
  /** Something worth storing has happened. With a `reason`, the observer must announce it and update `told`. */
  onChange(monitor: Monitor, before: Standing, reason: Reason | undefined): void;
  onCheck(monitor: Monitor, before: Standing): void;
}

const CYCLE_PART = 500;
// Silence is kept as a small integer, which V8 stores without a box.
const LONGEST_SILENCE = 2 ** 30 - 1;

/**
 * A parent with a long timeout can be away long enough to time its child out without being missed itself. Its return
 * then earns the child a fresh timeout too, but only once in each silence, since a slow parent always looks like that.
 */
function allowForParents(
  child: Monitor,
  timeout: number,
  heardAt: number,
  asOf: number,
  unbrokenSince: number,
  now: number,
): void {
  const extras = (child.extras ??= {});
  const absence = asOf - Math.max(extras.parentsHeardAt ?? -Infinity, unbrokenSince);
  extras.parentsHeardAt = asOf;
  if (absence < timeout || now - heardAt < timeout || (child.graceFrom ?? -Infinity) > heardAt) return;
  child.graceFrom = now;
  child.silence = Math.max(0, Math.round(child.silence - absence));
}

/** Applies the rules to one configuration's monitors. It reads no clock and does no I/O. */
export class Watch {
  readonly #order: readonly Monitor[];
  readonly #heardAt: Float64Array;
  readonly #observer: Observer;
  readonly #children = new Map<Monitor, Monitor[]>();
  #lastCycleAt = -Infinity;

  constructor(
    readonly monitors: readonly Monitor[],
    order: readonly number[],
    heardAt: Float64Array,
    observer: Observer,
  ) {
    this.#order = this.at(order);
    this.#heardAt = heardAt;
    this.#observer = observer;
    for (const child of monitors) for (const parent of this.parentsOf(child)) append(this.#children, parent, child);
  }

  at(positions: readonly number[]): Monitor[] {
    return positions.map((index) => this.monitors[index]).filter((monitor) => monitor !== undefined);
  }

  parentsOf({ spec }: Monitor): readonly Monitor[] {
    return 'parents' in spec && spec.parents.length > 0 ? this.at(spec.parents) : NONE;
  }

  /** The parent that is down, or about to be. */
  blockerOf(monitor: Monitor): Monitor | undefined {
    return this.parentsOf(monitor).find((parent) => !isSound(parent) || this.#isGroupFailing(parent));
  }

  heardAt(index: number): number {
    const here = this.#heardAt[index] ?? -Infinity;
    const { witnesses } = this.#observer;
    return witnesses ? Math.max(here, witnesses.heardAt(index)) : here;
  }

  /** How many monitors depend on this one, directly or not. */
  covers(parent: Monitor): number {
    if (!this.#children.has(parent)) return 0;
    const found = new Set([parent]);
    for (const monitor of found) for (const child of this.#children.get(monitor) ?? []) found.add(child);
    return found.size - 1;
  }

  /**
   * Judges the next part of a cycle, starting at `from`, and returns where to go on, or undefined at the end.
   * `listened` is the whole milliseconds of listening since the last cycle.
   */
  cycle(moment: Moment, listened: number, from: number): number | undefined {
    for (const monitor of this.#order.slice(from, from + CYCLE_PART)) {
      const { spec } = monitor;
      const wasCovered = monitor.isCovered;
      const asOf = this.#consultParents(monitor, moment.now);
      let verdict: Verdict = 'unknown';
      if (spec.kind === 'peer') verdict = monitor.verdict = this.#judgePeer(monitor, spec, asOf, moment, listened);
      else if (spec.kind === 'group') verdict = this.#judgeGroup(monitor, spec, asOf, moment.now);
      else verdict = this.#judgeTarget(monitor, asOf);
      this.#apply(monitor, verdict, wasCovered, moment.now);
    }
    if (from + CYCLE_PART < this.#order.length) return from + CYCLE_PART;
    this.#lastCycleAt = moment.now;
    return undefined;
  }

  /** Takes a target's check as it finishes, without waiting for the cycle. */
  checked(monitor: Monitor, check: Check, moment: Moment): void {
    const extras = (monitor.extras ??= {});
    const isExcused =
      !check.isUp && check.startedAt < moment.unbrokenSince && (extras.excuses ?? 0) < MOST_TIMEOUTS - 1;
    extras.excuses = isExcused ? (extras.excuses ?? 0) + 1 : 0;
    if (isExcused || (!check.isUp && check.startedAt < (monitor.graceFrom ?? -Infinity))) return;
    extras.check = check;
    extras.detail = check.detail;
    extras.isCheckWaiting = true;
    extras.failingSince = check.isUp ? undefined : (extras.failingSince ?? check.startedAt);
    monitor.isOverdue = !check.isUp;
    if (check.isUp) this.#heardAt[monitor.index] = check.startedAt;
    this.#settleTarget(monitor, moment.now);
    for (const child of this.#children.get(monitor) ?? NONE)
      if (child.spec.kind === 'target') this.#settleTarget(child, moment.now);
  }

  /** States how a part of lastseen itself is doing. */
  report(monitor: Monitor, isUp: boolean, detail: string, now: number): void {
    monitor.extras = { ...monitor.extras, detail };
    monitor.verdict = isUp ? 'seen' : 'missed';
    this.#apply(monitor, monitor.verdict, false, now);
  }

  #settleTarget(target: Monitor, now: number): void {
    const wasCovered = target.isCovered;
    this.#apply(target, this.#judgeTarget(target, this.#consultParents(target, now)), wasCovered, now);
  }

  /** Blocks or frees the monitor, and returns the latest time at which all its parents were known to be up. */
  #consultParents(monitor: Monitor, now: number): number {
    const { spec } = monitor;
    if (!('parents' in spec) || (spec.parents.length === 0 && !monitor.blockedBy)) return now;
    const parents = this.parentsOf(monitor);
    const asOf = parents.reduce((earliest, { index }) => Math.min(earliest, this.heardAt(index)), now);
    const blocker = this.blockerOf(monitor);
    // The silence since the parent's last sign of life was the parent's.
    if (blocker && !monitor.blockedBy) monitor.silence = Math.max(0, Math.round(monitor.silence - (now - asOf)));
    if (blocker ?? monitor.blockedBy) monitor.graceFrom = now;
    monitor.blockedBy = blocker;
    monitor.isCovered = parents.some(
      (parent) => parent.isCovered || (parent.standing.settled === 'down' && parent.turn > 0),
    );
    return asOf;
  }

  #isGroupFailing({ spec }: Monitor): boolean {
    return spec.kind === 'group' && this.at(spec.members).filter((member) => !isSound(member)).length >= spec.downLimit;
  }

  #judgePeer(
    monitor: Monitor,
    { timeout, parents }: PeerSpec,
    asOf: number,
    { now, unbrokenSince }: Moment,
    listened: number,
  ): Verdict {
    const heardAt = this.heardAt(monitor.index);
    const age = now - heardAt;
    const listenedInSilence = monitor.silence + (monitor.blockedBy ? 0 : listened);
    monitor.silence = Math.max(0, Math.min(listenedInSilence, age, LONGEST_SILENCE)) | 0;
    // A ping between two cycles ends the silence, even if a freeze has made it old by now.
    if (heardAt > this.#lastCycleAt && this.#lastCycleAt > -Infinity && monitor.silence > listened)
      monitor.silence = listened;
    monitor.isOverdue = false;
    if (parents.length > 0) allowForParents(monitor, timeout, heardAt, asOf, unbrokenSince, now);
    if (age < timeout) return 'seen';
    if (monitor.blockedBy) return 'unknown';
    const quietSince = Math.max(heardAt, unbrokenSince, monitor.graceFrom ?? -Infinity);
    monitor.isOverdue = isOverdue(timeout, quietSince, monitor.silence, asOf, now);
    return monitor.isOverdue && !this.#observer.witnesses?.objects(monitor.index) ? 'missed' : 'unknown';
  }

  #judgeTarget(monitor: Monitor, asOf: number): Verdict {
    const { extras, index } = monitor;
    if (!extras?.isCheckWaiting) return 'unknown';
    const { failingSince } = extras;
    const isReached = failingSince === undefined || this.heardAt(index) >= failingSince;
    if (isReached || monitor.blockedBy) extras.failingSince = undefined;
    // A failure waits until the parents have shown a sign of life since.
    else if (asOf < failingSince || this.#observer.witnesses?.objects(index)) return 'unknown';
    extras.isCheckWaiting = false;
    if (!isReached && monitor.blockedBy) return 'unknown';
    return (monitor.verdict = isReached ? 'seen' : 'missed');
  }

  #judgeGroup(monitor: Monitor, spec: GroupSpec, asOf: number, now: number): Verdict {
    const extras = (monitor.extras ??= {});
    const members = this.at(spec.members);
    const { verdict, down } = groupVerdict(members, spec.downLimit);
    this.#heardAt[monitor.index] = groupHeardAt(
      spec.members.map((index) => this.heardAt(index)),
      spec.downLimit,
    );
    monitor.isCovered =
      (spec.parents.length > 0 && monitor.isCovered) ||
      (verdict === 'unknown' && members.some(({ isCovered }) => isCovered));
    extras.healthySince = verdict === 'seen' ? (extras.healthySince ?? now) : undefined;
    extras.failingSince = verdict === 'missed' && !monitor.blockedBy ? (extras.failingSince ?? now) : undefined;
    extras.detail =
      down.length === 0
        ? undefined
        : `${down.length} of ${members.length} members down: ${down
            .slice(0, 5)
            .map((member) => member.spec.name)
            .join(', ')}${down.length > 5 ? ', …' : ''}`;
    const isTooSoon =
      verdict === 'seen'
        ? monitor.standing.settled === 'down' && now - (extras.healthySince ?? now) < spec.stableFor
        : asOf < (extras.failingSince ?? Infinity);
    return (monitor.verdict = isTooSoon ? 'unknown' : verdict);
  }

  /** A starting Down is left unproven, and so silent, unless it hides other monitors. */
  #confirms(monitor: Monitor, verdict: Verdict): boolean {
    const { settled } = monitor.standing;
    return verdict === 'seen'
      ? settled === 'up'
      : verdict === 'missed' && settled === 'down' && this.#children.has(monitor);
  }

  #apply(monitor: Monitor, verdict: Verdict, wasCovered: boolean, now: number): void {
    const observer = this.#observer;
    const { policy } = monitor.spec;
    const before = monitor.standing;
    if (verdict !== 'unknown') monitor.standing = advance(before, verdict === 'seen', policy);
    else if (monitor.isCovered) monitor.standing = STEADY[before.settled];
    const hasSettled = monitor.standing.settled !== before.settled;
    const isFirstProof = monitor.since === undefined && this.#confirms(monitor, verdict);
    if (hasSettled) noteChange(monitor, now);
    if (hasSettled || isFirstProof) monitor.since = now;

    let reason = dueReason(monitor, now);
    if (!reason && observer.isVerbose && monitor.standing !== before && monitor.told.state !== 'flapping')
      reason = 'step';
    if (reason && (monitor.blockedBy || observer.isSilenced(monitor))) reason = undefined;
    if (reason || hasSettled || isFirstProof || monitor.isCovered !== wasCovered)
      observer.onChange(monitor, before, reason);
    if (verdict !== 'unknown' && !monitor.blockedBy && policy.actions.length > 0) observer.onCheck(monitor, before);
  }
}
