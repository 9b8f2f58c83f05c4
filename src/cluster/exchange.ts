import { count } from '../common/text.js';
import type { Clock } from '../system/clock.js';
import type { Log } from '../system/log.js';
import type { Page } from './accounts/account.js';
import { Accounts } from './accounts/accounts.js';
import { Audit, type AuditParts } from './accounts/audit.js';
import { underTokensInForce } from './accounts/own-tokens.js';
import { UnknownTime } from './accounts/unknown-time.js';
import { doWithoutAccount } from './accounts/missing-account.js';
import { readAllPages, type Reading, type ReportRow, type SharedDatabase } from './database/database.js';
import type { Duties } from './duties.js';
import type { Members } from './evidence/members.js';
import type { Report } from './evidence/report.js';
import type { Testimony } from './evidence/testimony.js';
import { isSameEdition, type WrittenFile } from './files/file.js';
import type { LastFiles } from './files/last-files.js';
import { LateOutages } from './hindsight/late-outages.js';
import { inLine, LeaseKeeper } from './lease.js';
import { REMOVALS_KEPT } from './mirror.js';
import type { NodeName } from './node-name.js';
import { followNodeStores } from './problems/node-problems.js';
import type { Replica } from './replica.js';
import { Timekeeper } from './timekeeper.js';

export interface ExchangeParts {
  readonly database: SharedDatabase;
  readonly members: Members;
  readonly replica: Replica;
  readonly testimony: Testimony;
  readonly duties: Duties;
  readonly lastFiles: LastFiles;
  readonly nodeName: NodeName;
  /** The node's own. */
  readonly clock: Clock;
  readonly log: Log;
  newId(): string;
  file(): WrittenFile;
  report(): ReportRow;
  renewReport(): void;
  /** The monitors have new ones. */
  forgetIds(): void;
  /** The members, or the shared pipeline, may have changed. */
  review(): void;
}

/** What a node that has joined does about once a second: it reports, takes in what is new, and claims or renews the lease. */
export class Exchange {
  readonly keeper: LeaseKeeper;
  readonly accounts: Accounts;
  readonly timekeeper: Timekeeper;
  readAt = -Infinity;
  /** When the latest report that the database has was sent. */
  reportedAt = -Infinity;
  readonly #unknownTime = new UnknownTime();
  readonly #lateOutages = new LateOutages();
  readonly #parts: ExchangeParts;
  /** The node that the lease is being handed to. */
  #successor: string | undefined;
  #isInStep = false;
  #isReadingDue = false;
  #isStopping = false;

  constructor(parts: ExchangeParts) {
    this.#parts = parts;
    this.timekeeper = new Timekeeper(parts.replica.timeline);
    this.accounts = new Accounts(parts.database, parts.replica);
    this.keeper = new LeaseKeeper(parts.members.self, parts.database, parts.replica, parts);
  }

  /** Whether the mirror goes on from the database's state. If not, the node must join. */
  get isInStep(): boolean {
    return this.#isInStep;
  }

  /** Whether `takeTurn` has something to do. */
  get hasWork(): boolean {
    const { mode, mirror } = this.#parts.replica;
    return this.#isReadingDue || (this.#isInStep && mode === 'judging' && mirror.hasUnshared);
  }

  askForReading(): void {
    this.#isReadingDue = true;
  }

  /** What the database is to be used for now. */
  takeTurn(): 'join' | 'read' | 'commit' {
    const isRead = this.#isReadingDue || this.keeper.isPending;
    this.#isReadingDue = false;
    // The database may have pruned removals that this node has not read.
    if (this.#parts.clock.now() - this.readAt > REMOVALS_KEPT / 2) this.#isInStep = false;
    if (!this.#isInStep) return 'join';
    return isRead ? 'read' : 'commit';
  }

  /** Whether a judge may decide and send. */
  get isReady(): boolean {
    const isLeaving = this.#successor !== undefined || this.#isStopping;
    const holdsLease = this.#isInStep && this.keeper.isValid;
    return holdsLease && this.#parts.duties.isConfigured && !this.accounts.areWaiting && !isLeaving;
  }

  /** Goes on from the full reading with which this node has joined. */
  begin(reading: Reading): void {
    this.#isInStep = this.#isReadingDue = true;
    this.#successor = undefined;
    this.keeper.giveUp();
    this.keeper.follow(reading.lease, Infinity);
    this.#followNodes(reading, Infinity);
    // The judge holds each account against the others' next reports, so those must have their `lapsesAlone`.
    this.#parts.renewReport();
  }

  leave(): void {
    this.#isInStep = false;
    this.keeper.giveUp();
  }

  /** The next commit frees the lease, for any node. */
  stop(): void {
    [this.#isStopping, this.#successor] = [true, undefined];
  }

  /** One turn: report and read, take in what is new, and then claim the lease or judge. */
  async run(): Promise<void> {
    const { replica, clock } = this.#parts;
    const { version = 0 } = replica.mirror.bookmark ?? {};
    const sentAt = clock.now();
    const reading = await this.readFrom(version, version, this.#parts.report());
    this.reportedAt = sentAt;
    if (!this.#isInStep) return;
    const sinceLastReading = clock.now() - this.readAt;
    const hasGoneBack = reading.termReached < version;
    if (!this.#followLease(reading, sinceLastReading) || hasGoneBack) return this.#joinAgain();

    const isFollowing = replica.mode === 'following';
    this.accounts.areWaiting = reading.account !== null;
    if (isFollowing) replica.apply(reading.rows, reading.lease);
    const underOwnName = this.#followNodes(reading, sinceLastReading);
    if (underOwnName && (await this.#yieldName(underOwnName))) return this.enrol();
    if (!reading.account) {
      await this.accounts.sendLostOne();
      if (this.accounts.areWaiting) return;
    }
    if (!this.#isEnrolled(reading)) return this.enrol();

    if (isFollowing && this.#shouldClaim) await this.commit();
    if (replica.mode !== 'judging' || !this.#isInStep) return;
    if (!this.#isStopping) this.#seeToDuties(reading);
    await this.commit();
  }

  /** The lease is freed by a commit of its own, after the last answer has been shared. */
  async commit(): Promise<void> {
    const { replica } = this.#parts;
    const isIdle = replica.courier.isIdle((key) => replica.pipeline.outbox.receivers.get(key)?.isStuck ?? false);
    const isLeaving = this.#isStopping || (this.#successor !== undefined && isIdle);
    const mayFree = (): boolean => isLeaving && replica.mode === 'judging' && !replica.mirror.hasUnshared;
    const isMade = await this.keeper.commit(mayFree() ? { to: this.#successor ?? null } : undefined);
    if (!isMade) this.#isReadingDue = true;
    else if (replica.mode === 'following') this.#successor = undefined;
    else if (mayFree()) await this.commit();
  }

  enrol(): Promise<void> {
    const { database, members, lastFiles } = this.#parts;
    const { digest, body } = this.#parts.file();
    const steps = lastFiles.ownEdits.filter((step) => !isSameEdition(step.digest, digest));
    this.#isReadingDue ||= this.#isInStep;
    return database.enrol(members.self.name, digest, body, steps);
  }

  readFrom(after: number, historyAfter: number, report?: ReportRow): Promise<Reading> {
    const { database, members, replica } = this.#parts;
    const term = replica.mirror.bookmark?.term ?? '';
    const wantsAccount = replica.mode === 'judging' && this.keeper.takenAccount === undefined;
    const { known } = members;
    if (report) members.self.stamp = report.stamp;
    return readAllPages(database, { report, known, term, after, historyAfter, wantsAccount });
  }

  #joinAgain(): void {
    this.leave();
    this.#isReadingDue = true;
  }

  get #shouldClaim(): boolean {
    const { areSettled, list } = this.#parts.members;
    return (areSettled && !this.#isStopping && this.keeper.mayClaim(inLine(list))) || this.keeper.isPending;
  }

  /** Says whether this node can go on as it is. A deposed judge cannot, nor a follower whose clock or mirror is astray. */
  #followLease({ lease }: Reading, sinceLastReading: number): boolean {
    const { replica } = this.#parts;
    const hasChanged = lease?.stamp !== this.keeper.lease?.stamp;
    const isDeposed = this.keeper.follow(lease, sinceLastReading);
    if (replica.mode !== 'following') return !isDeposed;
    const isOnTime = !lease || this.timekeeper.follow(lease, hasChanged ? sinceLastReading : Infinity);
    return isOnTime && !replica.mirror.isForked;
  }

  #isEnrolled({ files }: Reading): boolean {
    const [{ name }, { digest }] = [this.#parts.members.self, this.#parts.file()];
    // There are two if another node has put back an older file just as this one enrolled.
    const current = files.filter((row) => row.node === name && row.isCurrent);
    return current.length === 1 && current[0]?.digest === digest;
  }

  /** Returns a report under this node's name, if there was one that it had not read. */
  #followNodes({ files, reports }: Reading, sinceLastReading: number): Report | undefined {
    const { members, replica, clock } = this.#parts;
    const { silences } = replica.pipeline;
    this.readAt = clock.now();
    members.followFiles(files, replica.pipeline);
    this.#parts.lastFiles.follow(files, members.self.name, this.#parts.file());
    const read = members.followReports(reports, sinceLastReading, this.readAt);
    for (const { silences: theirs } of read.values()) silences.merge(theirs);
    this.#parts.review();
    return read.get(members.self.name);
  }

  /** Says whether this node has had to leave its name to another. */
  async #yieldName(namesake: Report): Promise<boolean> {
    const { members, nodeName } = this.#parts;
    const { self } = members;
    if (!self.report || !(await nodeName.yieldsTo(namesake, self.report))) return false;
    self.rename(nodeName.current);
    this.#parts.renewReport();
    return true;
  }

  #seeToDuties({ account }: Reading): void {
    const { replica, members, duties } = this.#parts;
    this.#parts.review();
    duties.reportNodes();
    duties.noteMissedEdits();
    const newId = (): string => this.#parts.newId();
    for (const node of followNodeStores(members.list, replica.pipeline, newId))
      doWithoutAccount(members.named(node), replica, newId());
    replica.shareSilences();
    duties.noteOwnTroubles();
    this.#successor = duties.findSuccessor()?.name;
    if (this.isReady) this.#lateOutages.review(this.#auditParts);
    if (!account) return;
    // The next page is read as soon as this one's changes have been shared.
    this.#isReadingDue ||= members.areSettled;
    if (!account.body || this.keeper.takenAccount !== undefined || !members.areSettled) return;
    this.#takeAccount(JSON.parse(account.body) as Page);
    this.keeper.takenAccount = account.id;
  }

  get #auditParts(): AuditParts {
    const { replica, members, testimony } = this.#parts;
    const { pipeline: shared, mirror } = replica;
    return { shared, mirror, members, lead: testimony.lead, newId: () => this.#parts.newId() };
  }

  #takeAccount(page: Page): void {
    const { replica, members, log } = this.#parts;
    const parts = this.#auditParts;
    const retracted = new Audit(underTokensInForce(page, parts), parts).run();
    this.#unknownTime.take(page, parts);
    if (retracted > 0 || replica.courier.isHolding) replica.reopenOutbox();
    if (retracted === 0) return;
    log.warn(
      `The node ${page.node} heard ${count(retracted, 'monitor')} that the judge had found Down. That is taken back.`,
    );
    members.expect(page.node);
  }
}
