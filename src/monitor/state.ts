import { SECOND } from '../common/duration.js';
import { NONE } from '../common/lists.js';
import type { NextLook } from './agenda.js';
import { dueReason, toldAfter, type Reason } from './announce.js';
import type { Evidence, Moment } from './evidence.js';
import type { Check, Monitor, Spec, Told, Verdict } from './monitor.js';
import type { Parents } from './parents.js';
import { advance, STEADY, withAssumption, type Settled, type Standing } from './standing.js';
import type { Snapshot } from './transition.js';

/** Those that rely on a monitor. */
export interface Dependents {
  readonly asParent: Parents[];
  readonly groups: MonitorState[];
}

const SHORTEST_BREAK = 10 * SECOND;

const NOTHING_TOLD: Readonly<Record<Settled, Told>> = {
  up: { state: 'up', at: 0 },
  down: { state: 'down', at: 0 },
  unknown: { state: 'unknown', at: 0 },
};

/**
 * What monitors of every kind have. Each step follows from the one before:
 *
 *   verdict    the latest check: seen, missed or unknown. Each kind supplies it
 *   proven     what the verdicts add up to, by the thresholds; unknown at first
 *   standing   the same, with the state that it is assumed to start in where nothing is proven
 *   told       what was last announced, which lags behind while a notice is held back
 *   snapshot   all of that as last stored
 *
 * Children and groups ask other things of it. The manual's word for `isCovered` is "hidden".
 *
 *                            isSound   isWell   isCovered   isInRespite
 *   Up and heard               yes       yes
 *   Up, not heard yet          yes
 *   Maybe Down
 *   behind a parent's outage                       yes
 *   waiting out StableFor      yes       yes                    yes
 */
export abstract class MonitorState<KindSpec extends Spec = Spec> implements Monitor {
  // The fleet sets these two, and `spec` and `index`, for each configuration.
  parents: Parents | undefined;
  dependents: Dependents | undefined;

  /** By evidence alone, so unknown at first whatever the monitor is assumed to be. */
  #proven: Standing = STEADY.unknown;
  #since: number | undefined;
  #verdict: Verdict = 'unknown';
  /** The times of the latest changes of state, for `Flapping`. */
  #changes: readonly number[] = NONE;
  /** As last stored. */
  #snapshot: Snapshot | undefined;

  constructor(
    readonly id: number,
    public spec: KindSpec,
    public index: number,
  ) {}

  /** Returns the verdict of a new check, or `unknown` if there is none to count. */
  abstract look(moment: Moment, evidence: Evidence): Verdict;

  abstract nextLook(moment: Moment, evidence: Evidence): NextLook;

  /** After an edit that leaves its past checks saying nothing about it. It keeps its settled state. */
  abstract startAfresh(now: number, heardAt: number): void;

  get proven(): Settled {
    return this.#proven.settled;
  }

  get streak(): number {
    return this.#proven.streak;
  }

  get hasStreak(): boolean {
    return this.#proven.streak !== 0;
  }

  get isAssumed(): boolean {
    return this.proven === 'unknown';
  }

  get standing(): Standing {
    return this.isAssumed ? withAssumption(this.#proven, this.#assumed) : this.#proven;
  }

  get since(): number | undefined {
    return this.#since;
  }

  get snapshot(): Snapshot | undefined {
    return this.#snapshot;
  }

  get told(): Told {
    return this.#snapshot?.since === undefined ? NOTHING_TOLD[this.#assumed] : this.#snapshot.told;
  }

  get verdict(): Verdict {
    return this.#verdict;
  }

  get blockedBy(): Monitor | undefined {
    return this.parents?.blocker;
  }

  get isPaused(): boolean {
    return this.spec.policy.isPaused === true;
  }

  get isCovered(): boolean {
    return this.isPaused || this.cannotBeTold;
  }

  /** Whether its state cannot be known for now. Each kind refines this. */
  protected get cannotBeTold(): boolean {
    return this.isBehindOutage;
  }

  get isUnchecked(): boolean {
    return false;
  }

  protected get isBehindOutage(): boolean {
    return this.parents?.areDown ?? false;
  }

  /** Nothing suggests that the way through it is broken. Unlike `isWell`, it need not have been heard. */
  get isSound(): boolean {
    const { settled, streak } = this.standing;
    return settled === 'up' && streak === 0 && !this.isCovered;
  }

  /** A group that is still Down, but would be Up without `StableFor`. */
  get isInRespite(): boolean {
    return false;
  }

  get isRecovering(): boolean {
    return false;
  }

  /** Checks on both sides of a longer time in which it was not judged are not in a row. */
  get longestBreak(): number {
    return SHORTEST_BREAK;
  }

  get isOverdue(): boolean {
    return false;
  }

  /** Set while all that keeps a failure from counting is a sign of life from its parents after this time. */
  get needsSignAfter(): number | undefined {
    return undefined;
  }

  /** Its failure may be its parents' doing, and only another check can show whether it is. */
  get needsRecheck(): boolean {
    return false;
  }

  get failingSince(): number | undefined {
    return undefined;
  }

  get failingAsOf(): number {
    return Infinity;
  }

  get isWell(): boolean {
    return this.proven === 'up' && this.#verdict === 'seen' && !this.isCovered;
  }

  get noCheckBefore(): number {
    return -Infinity;
  }

  get members(): readonly MonitorState[] {
    return NONE;
  }

  get check(): Check | undefined {
    return undefined;
  }

  get detail(): string | undefined {
    return undefined;
  }

  /** Whether it has reached a settled state that is not stored yet. */
  get hasNewState(): boolean {
    return (
      this.#since !== undefined && (this.#since !== this.#snapshot?.since || this.proven !== this.#snapshot.settled)
    );
  }

  /** Whether history has yet to learn that it has been covered, or is no longer. */
  get hasNewCover(): boolean {
    return this.#since !== undefined && this.isCovered !== (this.#snapshot?.isCovered ?? false);
  }

  /** Counts one check towards the thresholds. */
  count(isSeen: boolean, now: number): void {
    const before = this.proven;
    const confirmsAssumedUp = isSeen && this.isAssumed && this.#assumed === 'up';
    this.#proven = confirmsAssumedUp ? STEADY.up : advance(this.#proven, isSeen, this.spec.policy);
    if (this.isAssumed || this.hasStreak || this.#isAbsentAsAssumed) return;
    if (this.proven !== before || this.#since === undefined) this.#since = now;
  }

  noteChange(at: number): void {
    const { flapping } = this.spec.policy;
    if (flapping) this.#changes = [...this.#changes, at].slice(-flapping.changes);
  }

  dueReason(now: number): Reason | undefined {
    return this.isPaused ? undefined : dueReason(this, this.#changes, now);
  }

  /** Returns what to store. With a `reason`, the notice with this `id` counts as announced from now on. */
  record(id: string, reason: Reason | undefined, isTurn: boolean, now: number): Snapshot {
    const { turn = 0, turnId = '' } = this.#snapshot ?? {};
    return (this.#snapshot = {
      turn: isTurn ? turn + 1 : turn,
      turnId: isTurn ? id : turnId,
      settled: this.standing.settled,
      since: this.#since,
      told: reason ? toldAfter(this, reason, id, now) : this.told,
      isCovered: this.isCovered || undefined,
      changes: this.#changes.length > 0 ? this.#changes : undefined,
    });
  }

  /** Takes the state that an earlier run, or another node, stored. */
  restore(snapshot: Snapshot): void {
    if (snapshot.since === undefined) return;
    if (this.proven !== snapshot.settled) this.#proven = STEADY[snapshot.settled];
    this.#since = snapshot.since;
    this.#changes = snapshot.changes ?? this.#changes;
    this.#snapshot = snapshot;
  }

  restoreStreak(streak: number): void {
    const agrees = this.proven === (streak > 0 ? 'up' : 'down');
    if (streak !== 0 && !agrees) this.#proven = { settled: this.proven, streak };
  }

  /** Forgets the checks since its last settled state, which no longer say anything about it. */
  forgetChecks(): void {
    this.#proven = STEADY[this.proven];
    this.#verdict = 'unknown';
  }

  forgetMisses(): void {
    if (this.#proven.streak < 0) this.#proven = STEADY[this.proven];
  }

  protected forgetPasses(): void {
    if (this.#proven.streak > 0) this.#proven = STEADY[this.proven];
  }

  protected conclude(verdict: Verdict): Verdict {
    return (this.#verdict = verdict);
  }

  /**
   * A peer starts Down in silence, as in woodwatch. Anything else starts Unknown and announces whichever state comes
   * first, and so does a peer that others rely on, or its absence would hide their outages and tell nobody. So does
   * one whose state was lost with a corrupt store.
   */
  get #assumed(): Settled {
    if (this.#snapshot?.settled === 'unknown' && this.#since !== undefined) return 'unknown';
    return this.spec.policy.initialState ?? (this.spec.kind === 'peer' && !this.dependents ? 'down' : 'unknown');
  }

  /** A monitor that was assumed Down and has never been Up is no news, unless it hides its children. */
  get #isAbsentAsAssumed(): boolean {
    const isParent = (this.dependents?.asParent.length ?? 0) > 0;
    return this.#since === undefined && this.proven === 'down' && this.#assumed === 'down' && !isParent;
  }
}
