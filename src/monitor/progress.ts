import { gapBetween, type Evidence, type Moment } from './evidence.js';
import type { FleetState } from './fleet.js';
import { PeerState } from './peer.js';
import { ZERO, type ClockReading } from './silence-clock.js';
import type { MonitorState } from './state.js';
import { TargetState } from './target.js';

/** How far a monitor has got towards its next change of state. A target's `silence` is the age of its latest check. */
export interface Progress extends ClockReading {
  readonly id: number;
  readonly streak: number;
}

export interface SavedProgress {
  readonly savedAt: number;
  /** The start of the last cycle before that. */
  readonly judgedAt: number;
  readonly monitors: readonly Progress[];
}

/** A crash may cost this share of a timeout, which is half of what would make it a long gap. */
const MOST_UNSAVED = 1 / 20;

/** A crash may have come between a change of state, or a Down that a silence had held back, and the next save. */
function isOutdated({ streak }: Progress, savedAt: number, { since = -Infinity, told }: MonitorState): boolean {
  return since >= savedAt || (streak > 0 && told.state === 'down' && told.at > savedAt);
}

/** Keeps track of the monitors that are on their way to a change, so that a restart does not send them back to the start. */
export class ProgressTracker {
  readonly #fleet: FleetState;
  readonly #evidence: Evidence;
  readonly #underWay = new Set<MonitorState>();
  #saveAt = -Infinity;
  #judgedAt = -Infinity;

  constructor(fleet: FleetState, evidence: Evidence) {
    this.#fleet = fleet;
    this.#evidence = evidence;
  }

  isDueForSaving(now: number): boolean {
    return now >= this.#saveAt;
  }

  /** After each look at a monitor. */
  follow(monitor: MonitorState, hasMoved: boolean, now: number): void {
    const wasUnderWay = this.#underWay.has(monitor);
    const isUnderWay = monitor.hasStreak || this.#isLatePeer(monitor, now);
    if (isUnderWay) this.#underWay.add(monitor);
    else this.#underWay.delete(monitor);
    if (isUnderWay !== wasUnderWay || (isUnderWay && hasMoved)) this.#saveAt = -Infinity;
  }

  cycled(now: number): void {
    this.#judgedAt = now;
  }

  /** At a clean stop, `isFinal` takes in every monitor: none can be heard afterwards without being saved. */
  save(moment: Moment, isFinal: boolean): SavedProgress {
    const monitors: Progress[] = [];
    this.#saveAt = Infinity;
    for (const monitor of isFinal ? this.#fleet.monitors : this.#underWay) {
      if (this.#fleet.byId(monitor.id) !== monitor || monitor.isPaused) {
        this.#underWay.delete(monitor);
        continue;
      }
      const reading = monitor instanceof PeerState ? this.#readClock(monitor, moment) : undefined;
      if (!reading && !monitor.hasStreak) continue;
      const sinceCheck = monitor instanceof TargetState ? moment.now - monitor.checkedAt : 0;
      monitors.push({ id: monitor.id, streak: monitor.streak, ...(reading ?? { ...ZERO, silence: sinceCheck }) });
    }
    return { savedAt: moment.now, judgedAt: this.#judgedAt, monitors };
  }

  /** `isResumed` is false for a monitor that an edit has sent back to the start. */
  resume({ savedAt, judgedAt, monitors }: SavedProgress, now: number, isResumed: (id: number) => boolean): void {
    const byId = new Map(monitors.map((progress) => [progress.id, progress]));
    const stop = gapBetween(savedAt, now);
    this.#judgedAt = judgedAt;
    for (const monitor of this.#fleet.monitors) {
      if (!isResumed(monitor.id)) continue;
      const progress = byId.get(monitor.id);
      if (progress && !isOutdated(progress, savedAt, monitor)) monitor.restoreStreak(progress.streak);
      if (monitor instanceof TargetState && progress) monitor.resume(stop, progress.silence);
      if (monitor instanceof PeerState) {
        const wasMissed = monitor.streak < 0 || (monitor.proven === 'down' && monitor.streak === 0);
        if (wasMissed) monitor.noteMissed(Math.max(judgedAt, monitor.since ?? judgedAt));
        monitor.resumeClock(progress, stop, this.#evidence.heardAt(monitor.index), judgedAt);
      }
      if (progress || monitor.proven === 'down') this.follow(monitor, false, now);
    }
  }

  #isLatePeer(monitor: MonitorState, now: number): boolean {
    if (!(monitor instanceof PeerState)) return false;
    const heardAt = this.#evidence.heardAt(monitor.index);
    const isAssumedDown = monitor.since === undefined && monitor.standing.settled === 'down' && !monitor.dependents;
    return !isAssumedDown && monitor.isLate(now, heardAt) && !monitor.hasRunOut(heardAt);
  }

  #readClock(peer: PeerState, moment: Moment): ClockReading | undefined {
    const heardAt = this.#evidence.heardAt(peer.index);
    peer.catchUp(moment, this.#evidence);
    if (!peer.blockedBy) this.#saveAt = Math.min(this.#saveAt, moment.now + peer.spec.timeout * MOST_UNSAVED);
    return peer.readClock(moment, heardAt);
  }
}
