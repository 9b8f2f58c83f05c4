import { SECOND } from '../../common/duration.js';
import type { Breathe } from '../../common/lists.js';
import type { Monitor } from '../../monitor/monitor.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import type { Identity } from '../../store/recognise.js';
import type { FileRow, ReportRow } from '../database/database.js';
import { ALIASES, nearestIn, NO_KINSHIP, reviewKinship, type Kinship } from '../files/aliases.js';
import { isSameEdition, readFile, type File } from '../files/file.js';
import type { LastFiles } from '../files/last-files.js';
import { MISSED_EDITS, MissedEdits, type Absentee } from '../files/missed-edits.js';
import { Rollout } from '../files/rollout.js';
import { successionsIn } from '../files/successions.js';
import { LOST_AFTER, Member } from './member.js';
import { isNodeDown, wasNodeDownLately } from './node-history.js';
import type { Report } from './report.js';

/** Time between two readings counts up to this. In a longer gap, a node may have been unable to report. */
export const LONGEST_WATCH = 3 * SECOND;
const KINSHIP_REVIEWED_EVERY = 5 * SECOND;

/** The nodes and their files. */
export class Members {
  /** This node first. */
  list: readonly Member[];
  readonly self: Member;
  rollout: Rollout;
  /** This node is without the database. */
  isAlone = false;
  /** Whether this run has yet to learn who the others are. */
  areUnknown = true;
  kinship = NO_KINSHIP;
  readonly missedEdits = new MissedEdits();
  readonly #breathe: Breathe;
  readonly #lastFiles: LastFiles;
  readonly #files = new Map<string, File>();
  /** Of the file that this node runs. After a reload, `self.digest` is the one before until the database has this one. */
  #ownDigest = '';
  /** By their digests. */
  #successions: readonly string[][] = [];
  #edits = '';
  /** As JSON, or empty. */
  #kinshipText = '';
  #kinshipBasis = '';

  constructor(name: string, lastFiles: LastFiles, breathe: Breathe) {
    this.#lastFiles = lastFiles;
    this.list = [(this.self = new Member(name))];
    this.#breathe = breathe;
    this.rollout = new Rollout([], breathe, this.missedEdits.isMissedEdit);
  }

  /** The reports and files that need not be read again. */
  get known(): string[] {
    return [...this.#files.keys(), ...this.list.flatMap(({ stamp }) => stamp ?? [])];
  }

  /** Changes whenever the configuration in force may have to. */
  get situation(): string {
    return JSON.stringify([
      this.#edits,
      this.missedEdits.version,
      this.#ownDigest,
      this.list.map(({ digest, rank, isLost }) => [digest, rank, isLost]),
    ]);
  }

  /** Whether every node has been heard from since this one joined, or is known to be away. */
  get areSettled(): boolean {
    return this.list.every((member) => member.isFresh || member.isLost);
  }

  heardByOthersAt(monitor: Monitor | undefined): number {
    return Math.max(...this.list.slice(1).map((member) => (monitor ? member.heardAt(monitor) : -Infinity)));
  }

  named(node: string | undefined): Member | undefined {
    return this.list.find(({ name }) => name === node);
  }

  fileOf(digest: string | undefined): File | undefined {
    return this.#files.get(digest ?? '');
  }

  /** The one that this node runs, with the edits that it has missed. */
  get ownFile(): File | undefined {
    return this.fileAt(this.self, this.#ownDigest);
  }

  /** The keys of the webhooks that the other nodes have, or had lately. */
  webhooksBesides(node: string | undefined): string[] {
    return this.list
      .filter(({ name }) => name !== node)
      .flatMap(({ report, digest }) => report?.webhooks ?? this.fileOf(digest)?.webhooks.map(({ key }) => key) ?? []);
  }

  /** With the edits that this member has missed. */
  fileAt({ name }: Member, digest: string): File | undefined {
    const file = this.fileOf(digest);
    return file && this.missedEdits.mark(name, digest, file);
  }

  useOwnFile(digest: string, file: File): void {
    this.#files.set(digest, file);
    this.#ownDigest = digest;
    this.self.digest ||= digest;
    this.#followEdits();
  }

  setAlone(isAlone: boolean): void {
    this.isAlone = isAlone;
    for (const member of this.list.slice(1)) [member.isCutOff, member.isFresh] = [isAlone, false];
  }

  /** The node has returned, and its report is on the way. */
  expect(node: string | undefined): void {
    for (const member of this.list) if (member.name === node) member.quietFor = 0;
  }

  followFiles(rows: readonly FileRow[], shared: Pipeline): void {
    this.areUnknown = false;
    const current = new Map(rows.filter(({ isCurrent }) => isCurrent).map((row) => [row.node, row]));
    const others = [...current.values()].filter(({ node }) => node !== this.self.name);
    const { digest = this.#ownDigest, rank = 0 } = current.get(this.self.name) ?? {};
    Object.assign(this.self, { digest, rank });
    const toMember = ({ node, digest, rank }: FileRow): Member => {
      const known = this.named(node);
      // A node that enrols is alive.
      const quietFor = known ? (known.digest === '' ? 0 : known.quietFor) : isNodeDown(shared, node) ? LOST_AFTER : 0;
      return Object.assign(known ?? new Member(node), { digest, rank, quietFor });
    };
    this.list = [this.self, ...others.map(toMember)];

    const used = new Set(
      [...rows, this.self, ...this.list.flatMap(({ report }) => report ?? [])].map((it) => it.digest),
    );
    for (const digest of this.#files.keys())
      if (!used.has(digest) && digest !== this.#ownDigest) this.#files.delete(digest);
    this.#followRollouts(rows, shared);
  }

  /** At a start, since the database may be away. */
  recallRollouts(shared: Pipeline): void {
    this.#followRollouts(this.#lastFiles.rollouts(this.self.name, this.#ownDigest), shared);
  }

  /** For a node that is alone, which cannot read that the rollouts are over. */
  endRollouts(): void {
    this.#successions = [];
    this.missedEdits.follow('');
    this.#followEdits();
  }

  /** For the judge. Returns the new document, if it has changed. */
  reviewKinship(): string | undefined {
    if (this.#kinshipText === '' && this.rollout.renames.length === 0) return undefined;
    // After a rename of a whole fleet it takes a while, so news of what has been heard may wait.
    const reports = this.list.map(({ report }) => [report?.instance, report?.digest]);
    const basis = this.situation + JSON.stringify([reports, Math.floor(this.self.reportedAt / KINSHIP_REVIEWED_EVERY)]);
    if (basis === this.#kinshipBasis) return undefined;
    this.#kinshipBasis = basis;
    const holders = this.list.flatMap((member) => {
      const [file, reportedBy] = [this.fileOf(member.digest), this.fileOf(member.report?.digest)];
      const heardAt = (spec: Identity): number | undefined => {
        const position = reportedBy ? nearestIn(reportedBy, spec) : -1;
        return position < 0 ? undefined : member.heardAtPosition(position);
      };
      return file ? { file, heardAt } : [];
    });
    const kinship = reviewKinship(this.kinship, this.rollout, holders);
    const text = kinship.families.length + kinship.aliases.length > 0 ? JSON.stringify(kinship) : '';
    if (text === this.#kinshipText) return undefined;
    this.#takeKinship(text);
    this.#followEdits();
    return text;
  }

  /** The nodes that are lost, or were less than a rollout's time ago. */
  absentees(shared: Pipeline): Absentee[] {
    return this.list.flatMap(({ name, digest, isLost }) => {
      if (!isLost && !wasNodeDownLately(shared, name)) return [];
      const file = this.fileOf(digest);
      const isPutBack = (position: number): boolean => {
        const spec = file?.monitors[position];
        return spec !== undefined && this.rollout.isAdded(spec);
      };
      return { name, digest, gone: file && isLost ? this.rollout.goneIn(file) : [], isPutBack };
    });
  }

  /** A report is evidence only if it has been seen to be new: nothing else tells its age. Returns all that it read. */
  followReports(rows: readonly ReportRow[], sinceLastReading: number, now: number): Map<string, Report> {
    const reports = new Map(rows.flatMap(({ node, body }) => (body ? [[node, JSON.parse(body) as Report]] : [])));
    for (const member of this.list.slice(1)) {
      const report = reports.get(member.name);
      const isRecent = sinceLastReading <= LONGEST_WATCH || report?.instance === member.report?.instance;
      member.stamp = rows.find(({ node }) => node === member.name)?.stamp;
      member.quietFor += Math.min(sinceLastReading, LONGEST_WATCH) * Number(sinceLastReading < Infinity);
      // A database that has gone back in time shows an old report as a new one.
      const isOlder = report && report.instance === member.report?.instance && report.now <= member.report.now;
      if (!report || !isRecent || isOlder) continue;
      member.take(report, now);
      member.quietFor = 0;
    }
    return reports;
  }

  /** The signs of the monitors that other nodes had, and this one did not in any version. */
  foreignMonitors(): Set<string> {
    return this.#lastFiles.foreignMonitors(this.self.name, this.rollout.lineOf, this.#breathe);
  }

  #followRollouts(rows: readonly FileRow[], shared: Pipeline): void {
    for (const { digest, body } of rows)
      if (body !== null && !this.#files.has(digest)) this.#files.set(digest, readFile(body, this.#breathe));
    this.#successions = successionsIn(rows);
    this.#takeKinship(shared.store.get(ALIASES)?.toString() ?? '');
    this.missedEdits.follow(shared.store.get(MISSED_EDITS)?.toString() ?? '');
    this.#followEdits();
  }

  #takeKinship(text: string): void {
    if (text === this.#kinshipText) return;
    this.#kinshipText = text;
    this.kinship = text === '' ? NO_KINSHIP : (JSON.parse(text) as Kinship);
  }

  /** Works the rollout out anew if the edits under way have changed. This node's latest may not be in the database yet. */
  #followEdits(): void {
    const ownEdit = isSameEdition(this.self.digest, this.#ownDigest) ? [] : [this.self.digest, this.#ownDigest];
    const edited = [...this.#successions, ownEdit].filter(({ length }) => length > 1);
    // Several nodes make the same edits.
    const distinct = new Map(edited.map((digests) => [String(digests), digests]));
    const summary = [...distinct.keys()].join(' ') + this.#kinshipText;
    if (summary === this.#edits) return;

    this.#edits = summary;
    const successions = [...distinct.values()].map((digests) => digests.flatMap((it) => this.fileOf(it) ?? []));
    this.rollout = new Rollout(successions, this.#breathe, this.missedEdits.isMissedEdit, this.kinship.aliases);
  }
}
