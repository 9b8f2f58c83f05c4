import type { PeerSpec } from '../config/model.js';
import { AT_NEXT_CYCLE, type NextLook } from './agenda.js';
import type { Evidence, Gap, Moment } from './evidence.js';
import type { Verdict } from './monitor.js';
import { MOST_TIMEOUTS, RUN_OUT, SilenceClock, ZERO, type ClockReading } from './silence-clock.js';
import { MonitorState } from './state.js';

/** A peer is seen while its last ping is younger than its timeout, and missed once its silence clock has run out. */
export class PeerState extends MonitorState<PeerSpec> {
  /** Undefined while the silence is simply the time since the last ping, so that a steady peer stays small. */
  #silence: { readonly clock: SilenceClock; readonly afterPingAt: number } | undefined;
  #missedAt: number | undefined;
  /** Pings up to this time were known when it was missed. A later one is news, even if another node brings it late. */
  #spentUntil: number | undefined;
  /** Its last ping, if a whole timeout passed after that while a parent was Down. */
  #hiddenAfterPingAt: number | undefined;
  #isOverdue = false;
  #isOutOfReach = false;
  #needsSignAfter: number | undefined;

  override get isOverdue(): boolean {
    return this.#isOverdue;
  }

  /** A peer that is heard, or has not had time to be, is not hidden, whatever has become of its parent. */
  protected override get cannotBeTold(): boolean {
    return this.#isOutOfReach || (this.isBehindOutage && this.#hiddenAfterPingAt !== undefined);
  }

  override get needsSignAfter(): number | undefined {
    return this.#needsSignAfter;
  }

  look(moment: Moment, evidence: Evidence): Verdict {
    const heardAt = evidence.heardAt(this.index);
    this.catchUp(moment, evidence);
    this.#isOverdue = false;
    this.#needsSignAfter = undefined;
    this.#isOutOfReach = evidence.isOutOfReach(this.index);
    if (this.#isOutOfReach) return this.conclude('unknown');
    if (heardAt > (this.#spentUntil ?? Infinity)) this.forgetMisses();
    if (heardAt > (this.#hiddenAfterPingAt ?? Infinity)) this.#hiddenAfterPingAt = undefined;

    const isInTime = moment.now - heardAt < this.spec.timeout;
    const isPingSpent = this.#isStillDown(heardAt) || this.#hiddenAfterPingAt !== undefined;
    if (isInTime && !isPingSpent) return this.conclude('seen');
    if (this.isBehindOutage && this.#hasHadTimeToPing(moment, heardAt)) this.#hiddenAfterPingAt = heardAt;
    // A timeout that was raised ends no outage, but nor is one announced inside it.
    if (isInTime && !this.told.incident) return this.conclude('unknown');
    return this.conclude(this.#judgeSilence(moment, evidence, heardAt));
  }

  #judgeSilence(moment: Moment, evidence: Evidence, heardAt: number): Verdict {
    if (this.#isPaused(moment, evidence)) return 'unknown';
    const timeLeft = this.#timeLeft(moment, heardAt, moment.now);
    if (timeLeft > 0) return 'unknown';
    if (this.#timeLeft(moment, heardAt, this.#vouchedUntil(moment)) > 0) {
      this.#needsSignAfter = moment.now + timeLeft;
      return 'unknown';
    }
    this.#isOverdue = true;
    if (evidence.isDisputed(this.index)) return 'unknown';
    this.#missedAt = moment.now;
    this.#spentUntil = heardAt;
    return 'missed';
  }

  #isPaused({ now, isDropping }: Moment, evidence: Evidence): boolean {
    return isDropping || evidence.ownGap(this.index, now)?.until === now || this.blockedBy !== undefined;
  }

  /** Whether its clock would have run out with this timeout. */
  isSilentFor(timeout: number, moment: Moment, evidence: Evidence): boolean {
    if (this.#isPaused(moment, evidence)) return false;
    if (this.#isOverdue && this.#isStillDown(evidence.heardAt(this.index))) return true;
    this.catchUp(moment, evidence);
    return this.#updatedClock(moment, evidence.heardAt(this.index)).timeLeft(timeout, this.#vouchedUntil(moment)) <= 0;
  }

  override count(isSeen: boolean, now: number): void {
    super.count(isSeen, now);
    // A peer that is Down needs no clock, and its next long gap earns a new timeout. But while gaps keep coming, the
    // three timeouts that it has had stand, or it would be missed only for moments, and its group never.
    const haveGapsEnded = now - (this.#silence?.clock.runningSince ?? -Infinity) >= this.spec.timeout;
    if (!isSeen && this.proven === 'down' && haveGapsEnded) this.#silence = undefined;
  }

  /** Resets the clock for a new heartbeat, and pauses it for the gaps since the last look. */
  catchUp(moment: Moment, evidence: Evidence): void {
    const { parents } = this;
    const heardAt = evidence.heardAt(this.index);
    if (this.#silence && heardAt > this.#silence.afterPingAt) {
      const { runningSince } = this.#silence.clock;
      // Another node may bring news of a ping from before the latest gap.
      if (heardAt < runningSince) this.#restartClock(runningSince, heardAt);
      else this.#silence = undefined;
    }
    const parentsOutage = parents?.outageUpTo(moment.now);
    if (parentsOutage) this.#pause(parentsOutage, moment, heardAt);
    const ownGap = evidence.ownGap(this.index, moment.now);
    const gaps = ownGap ? [ownGap, ...moment.gaps].sort((left, right) => left.until - right.until) : moment.gaps;
    for (const gap of gaps) {
      // The time since the parents' last sign of life has not been vouched for, and now never will be.
      this.#pause(parents && parents.heardAt < gap.since ? { ...gap, since: parents.heardAt } : gap, moment, heardAt);
    }
  }

  nextLook(moment: Moment, evidence: Evidence): NextLook {
    const { timeout } = this.spec;
    const heardAt = evidence.heardAt(this.index);
    if (this.verdict === 'seen') {
      if (this.hasStreak) return AT_NEXT_CYCLE;
      // From half its timeout on, its silence is saved against a crash.
      if (this.isLate(moment.now, heardAt)) return { ifSilentFor: timeout, ifHeardAfter: heardAt };
      return { ifSilentFor: timeout / 2, ifHeardAfter: this.#silence ? heardAt : Infinity };
    }
    if (this.isBehindOutage && !this.isCovered) return AT_NEXT_CYCLE;
    if (this.#isOutOfReach) return AT_NEXT_CYCLE;
    if (this.blockedBy || (this.verdict === 'missed' && this.hasRunOut(heardAt))) return { ifHeardAfter: heardAt };
    if (this.parents || this.#isOverdue) return AT_NEXT_CYCLE;
    return { at: moment.now + this.#timeLeft(moment, heardAt, moment.now), ifHeardAfter: heardAt };
  }

  isLate(now: number, heardAt: number): boolean {
    return now - heardAt >= this.spec.timeout / 2;
  }

  /** Undefined for a peer that is Down and stays so. */
  readClock(moment: Moment, heardAt: number): ClockReading | undefined {
    return this.hasRunOut(heardAt) ? undefined : this.#updatedClock(moment, heardAt).read(this.#vouchedUntil(moment));
  }

  hasRunOut(heardAt: number): boolean {
    return !this.#silence && this.#isStillDown(heardAt);
  }

  startAfresh(now: number, heardAt: number): void {
    this.forgetChecks();
    this.#restartClock(now, heardAt);
    if (this.proven === 'down') this.noteMissed(now);
  }

  #restartClock(now: number, heardAt: number): void {
    this.#silence = { clock: new SilenceClock(now, ZERO), afterPingAt: heardAt };
  }

  /** Carries on from the last run. Without a `reading`, only a peer that was Down does; any other starts afresh. */
  resumeClock(reading: ClockReading | undefined, stop: Gap, heardAt: number, judgedAt: number): void {
    const { timeout } = this.spec;
    const isDown = this.#isStillDown(heardAt);
    // A ping since the last cycle is still news.
    if (this.snapshot?.isCovered) this.#hiddenAfterPingAt = Math.min(heardAt, judgedAt);
    const wasOverdue = isDown && (!reading || reading.silence >= timeout + reading.grace);
    const saved = wasOverdue ? RUN_OUT : reading;
    if (!saved) return;
    const clock = new SilenceClock(stop.since, saved);
    clock.pause(stop, timeout);
    // After a long stop, a peer that was not even late is no different from a new one.
    const wasLate = isDown || this.isLate(stop.since, heardAt);
    if (!wasLate && clock.timeLeft(timeout, stop.until) >= timeout) return;
    this.#silence = { clock, afterPingAt: heardAt };
  }

  /** It was missed at that time, in the last run or on another node. */
  noteMissed(at: number): void {
    this.#missedAt = this.#spentUntil = at;
  }

  /** Only a new heartbeat ends an outage: a longer timeout does not make an old one count again. */
  #isStillDown(heardAt: number): boolean {
    return this.proven === 'down' && heardAt <= (this.#spentUntil ?? this.since ?? -Infinity);
  }

  /** Its clock is no help here, since that stands still while a parent is Down. */
  #hasHadTimeToPing({ now, startedAt, unbrokenSince }: Moment, heardAt: number): boolean {
    const { timeout } = this.spec;
    if (this.#isStillDown(heardAt) || now - Math.max(heardAt, unbrokenSince) >= timeout) return true;
    return now - Math.max(heardAt, startedAt) >= MOST_TIMEOUTS * timeout;
  }

  #timeLeft(moment: Moment, heardAt: number, at: number): number {
    return this.#updatedClock(moment, heardAt).timeLeft(this.spec.timeout, at);
  }

  /** A child's silence counts only as far as the way to it is known to have worked. */
  #vouchedUntil({ now }: Moment): number {
    return Math.min(now, this.parents?.heardAt ?? now);
  }

  #pause(gap: Gap, moment: Moment, heardAt: number): void {
    const clock = this.#updatedClock(moment, heardAt);
    if (gap.until <= clock.runningSince) return;
    clock.pause(gap, this.spec.timeout);
    this.#silence ??= { clock, afterPingAt: heardAt };
  }

  /** With the parents' latest absences taken off. A plain one is made anew each time, and kept only once it pauses. */
  #updatedClock(moment: Moment, heardAt: number): SilenceClock {
    const clock = this.#silence?.clock ?? this.#plainClock(moment, heardAt);
    if (this.parents) clock.excuse(this.parents.longestAbsenceSince(clock.runningSince));
    return clock;
  }

  #plainClock({ startedAt }: Moment, heardAt: number): SilenceClock {
    if (this.#isStillDown(heardAt)) return new SilenceClock(this.#missedAt ?? startedAt, RUN_OUT);
    return new SilenceClock(Math.max(heardAt, startedAt));
  }
}
