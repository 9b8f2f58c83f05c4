import { SECOND } from '../../common/duration.js';
import type { Check, Monitor } from '../../monitor/monitor.js';
import type { Span } from '../../store/history.js';
import { ABSTAINS, ageIn, decode, SILENT, UNSURE_WHEN, type Report } from './report.js';

export const LOST_AFTER = 10 * SECOND;
/** Two machines' clocks run apart by less than this share. */
const DRIFT = 1e-4;
/** A sign of life this soon after a node's edit may still be from the old address. */
const AROUND_AN_EDIT = SECOND;

/** A node of the cluster, this one included, as of its latest report. Times are on this node's own clock. */
export class Member {
  /** Of its current file; empty for a node that still runs schema 1. */
  digest = '';
  rank = 0;
  /** Of the latest report in the database. */
  stamp: string | undefined;
  report: Report | undefined;
  /** For how long this node has watched the database without seeing a new report. */
  quietFor = 0;
  /** Whether it has reported since this node last joined. */
  isFresh = false;
  /** From the last report that this node read of its previous run to the first of its present one. */
  awayBetweenRuns = Infinity;
  /** This node is without the database. */
  isCutOff = false;
  /** For each monitor in force, its position in the file that the report is by; -1 if that lacks it. */
  positions: Int32Array = new Int32Array(0);
  /** The same, for the monitors that this file still has at their old addresses. */
  oldPositions: ReadonlyMap<number, number> = new Map();
  /** Those of them whose new address takes in the old one. */
  widened: ReadonlySet<number> = new Set();
  /** Those of them whose new address has nothing in common with it. */
  vacated: ReadonlySet<number> = new Set();
  #words: Int32Array = new Int32Array(0);
  #offset = 0;
  #previousRun = Infinity;
  /** By id, so that it outlasts an edit of any file, and a restart that costs the node its store. */
  #heardAt = new Float64Array(0);

  /** By id: when it began to listen at a monitor's new address. Infinity while it has the old one, whose pings end no outage. */
  readonly #movedAt = new Map<number, number>();

  constructor(public name: string) {}

  get isLost(): boolean {
    return this.isCutOff || this.quietFor >= LOST_AFTER || this.digest === '';
  }

  /** Whether more reports are to come. */
  get isAwaited(): boolean {
    return !this.isLost && !this.report?.isStopped;
  }

  get reportedAt(): number {
    return (this.report?.now ?? -Infinity) + this.#offset;
  }

  get startedAt(): number {
    return (this.report?.startedAt ?? Infinity) + this.#offset;
  }

  get fileSince(): number {
    return (this.report?.fileSince ?? Infinity) + this.#offset;
  }

  /** When it was not listening, up to its latest report. Before its first, all time is one gap. */
  get gaps(): Span[] {
    const gaps = this.report?.gaps ?? [[-Infinity, Infinity]];
    return gaps.map(([since, until], index) => [index === 0 ? -Infinity : since + this.#offset, until + this.#offset]);
  }

  /** No report arrives before it was made, so the quickest of them shows how the two clocks differ. */
  take(report: Report, now: number): void {
    const last = this.report;
    const isSameRun = last?.instance === report.instance;
    const highest = isSameRun ? this.#offset + DRIFT * (report.now - last.now) : Infinity;
    if (last && !isSameRun) this.#previousRun = last.now - last.startedAt;
    if (!isSameRun) this.awayBetweenRuns = now - this.reportedAt;
    this.#offset = Math.min(highest, now - report.now);
    this.#words = decode(report.words);
    this.report = report;
    this.isFresh = true;
  }

  /** Notes what its report says of the monitor's last sign of life, and returns that time. */
  noteHeard(monitor: Monitor): number {
    const { id, index, standing } = monitor;
    const heardAt = this.reportedAt - ageIn(this.#words[this.sightingPosition(monitor)]);
    if (this.oldPositions.has(index) && !this.widened.has(index)) this.#movedAt.set(id, Infinity);
    else if (this.#movedAt.get(id) === Infinity) this.#movedAt.set(id, this.reportedAt);
    const isFromOldAddress = heardAt <= (this.#movedAt.get(id) ?? -Infinity);
    if (isFromOldAddress && standing.settled === 'down') return -Infinity;
    this.#remember(id, heardAt);
    return heardAt;
  }

  /** Where its report has the monitor's signs of life; -1 if nowhere. A widened peer's silence there shows nothing. */
  sightingPosition({ index }: Monitor): number {
    return (this.widened.has(index) ? this.oldPositions.get(index) : this.positions[index]) ?? -1;
  }

  heardAt({ id }: Monitor): number {
    return this.#heardAt[id] ?? -Infinity;
  }

  /** By the position in the file that its report is by. */
  heardAtPosition(position: number): number {
    return this.reportedAt - ageIn(this.#words[position]);
  }

  /** What it has heard under another name is no longer its own. */
  rename(name: string): void {
    if (name !== this.name) this.forgetSightings();
    this.name = name;
  }

  forgetSightings(): void {
    this.#heardAt = new Float64Array(0);
    this.#movedAt.clear();
  }

  has({ index }: Monitor): boolean {
    return (this.positions[index] ?? -1) >= 0;
  }

  /** Whether its file is known to lack the monitor, at any address. */
  lacks(monitor: Monitor): boolean {
    const isFileKnown = this.positions.length > 0 && (this.report?.digest ?? this.digest) === this.digest;
    return isFileKnown && !this.has(monitor) && !this.oldPositions.has(monitor.index);
  }

  /** Whether its word on the monitor can be had, now or soon. */
  canTell(monitor: Monitor): boolean {
    return !this.isLost && (!this.report || (this.has(monitor) && !this.#flags(monitor, ABSTAINS)));
  }

  /** Whether it may have the monitor, and cannot tell. Without its file, nothing says that it does not have it. */
  isNeededFor(monitor: Monitor): boolean {
    if (this.isLost && this.oldPositions.has(monitor.index)) return true;
    return !this.canTell(monitor) && (this.has(monitor) || this.positions.length === 0);
  }

  /** When it last heard the peer at an address that the file in force has just replaced. */
  heardAtOldAddress({ index }: Monitor): number {
    return this.heardAtPosition(this.oldPositions.get(index) ?? -1);
  }

  hasHeardNewAddress(monitor: Monitor): boolean {
    return this.has(monitor) && this.heardAt(monitor) > this.fileSince + AROUND_AN_EDIT;
  }

  /** Whether it has the webhook, and has not lately failed there. */
  reaches(webhook: string): boolean {
    return this.isAwaited && (this.report?.reaches.includes(webhook) ?? false);
  }

  mayHaveHeard(peer: Monitor): boolean {
    return this.isAwaited && this.#flags(peer, UNSURE_WHEN);
  }

  findsSilent(monitor: Monitor): boolean {
    return this.isAwaited && this.#flags(monitor, SILENT);
  }

  checkOf({ index }: Monitor): Check | undefined {
    const check = this.isAwaited ? this.report?.checks[this.positions[index] ?? -1] : undefined;
    return check && { ...check, startedAt: check.startedAt + this.#offset };
  }

  /** Whether it keeps stopping before it has listened for that long. */
  isRestartingWithin(time: number): boolean {
    return Math.max(this.#previousRun, this.reportedAt - this.startedAt) < time;
  }

  #remember(id: number, heardAt: number): void {
    if (id >= this.#heardAt.length) {
      const grown = new Float64Array(2 * id).fill(-Infinity);
      grown.set(this.#heardAt);
      this.#heardAt = grown;
    }
    if (heardAt > (this.#heardAt[id] ?? 0)) this.#heardAt[id] = heardAt;
  }

  #flags({ index }: Monitor, flag: number): boolean {
    return ((this.#words[this.positions[index] ?? -1] ?? 0) & UNSURE_WHEN) === flag;
  }
}
