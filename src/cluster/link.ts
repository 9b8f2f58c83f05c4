import { digest } from '../common/digest.js';
import { SECOND } from '../common/duration.js';
import { messageOf } from '../common/errors.js';
import type { Clock } from '../system/clock.js';
import type { Log } from '../system/log.js';
import type { Page } from './account.js';
import { Accounts } from './accounts.js';
import { Audit } from './audit.js';
import { readAllPages, ROLLOUT, type Reading, type ReportRow, type SharedDatabase } from './database.js';
import type { Duties } from './duties.js';
import type { WrittenFile } from './file.js';
import { inLine, LeaseKeeper } from './lease.js';
import { ASSUMED, LONGEST_WATCH, type Members } from './members.js';
import { REMOVALS_KEPT } from './mirror.js';
import type { Replica } from './replica.js';
import type { Testimony } from './testimony.js';
import { Timekeeper } from './timekeeper.js';

const FINISH_WITHIN = 2 * SECOND;
/** A node that is alone stops alerting to rejoin, so it does not try again at once. */
const AFTER_FAILED_RETURN = 10 * SECOND;

export interface LinkParts {
  readonly database: SharedDatabase;
  readonly members: Members;
  readonly replica: Replica;
  readonly testimony: Testimony;
  readonly duties: Duties;
  /** The node's own. */
  readonly clock: Clock;
  readonly log: Log;
  newId(): string;
  file(): WrittenFile;
  report(): ReportRow;
  renewReport(): void;
  /** The members, or the shared pipeline, may have changed. */
  review(): void;
}

/** All use of the database, one statement at a time: joining, reading about once a second, and the judge's commits. */
export class Link {
  readonly keeper: LeaseKeeper;
  readonly accounts: Accounts;
  /** Whether the mirror goes on from the database's state. */
  isInStep = false;
  isHandingIn = false;
  /** Counts the exchanges that have worked. */
  successes = 0;
  failure = { cause: 'it does not answer', at: -Infinity };
  readonly #parts: LinkParts;
  readonly #timekeeper: Timekeeper;
  #running: Promise<void> | undefined;
  #isReadDue = false;
  #readAt = -Infinity;
  #joinAt = -Infinity;
  /** The node that the lease is being handed to. */
  #successor: string | undefined;
  #isStopping = false;
  #hasWarnedOfName = false;

  constructor(parts: LinkParts) {
    this.#parts = parts;
    this.#timekeeper = new Timekeeper(parts.replica.timeline);
    this.accounts = new Accounts(parts.database, parts.replica);
    this.keeper = new LeaseKeeper(parts.members.self.name, parts.database, parts.replica, parts);
  }

  /** Whether a judge, or a node that is alone, must neither decide nor send for now. */
  get mustWait(): boolean {
    if (this.#parts.replica.mode === 'alone') return this.isHandingIn;
    const isReady = this.isInStep && this.keeper.isValid && this.#parts.duties.isConfigured;
    return !isReady || this.accounts.areWaiting || this.#successor !== undefined || this.#isStopping;
  }

  /** Reads and reports, unless a statement is under way, and then as soon as it is done. */
  exchange(): void {
    this.#isReadDue = true;
    this.share();
  }

  /** Commits the judge's changes. */
  share(): void {
    if (!this.#isReadDue && !this.#hasChanges) return;
    this.#running ??= this.#run();
  }

  /** Makes a statement of another kind, when none is under way. */
  async between(work: () => Promise<void>): Promise<void> {
    while (this.#running) await this.#running;
    const done = work();
    this.#running = done.catch(() => undefined).then(() => (this.#running = undefined));
    return done;
  }

  leave(): void {
    this.isInStep = false;
    this.keeper.giveUp();
  }

  /** Shares the last answers and report, and frees the lease. */
  async stop(): Promise<void> {
    [this.#isStopping, this.#successor] = [true, undefined];
    this.#joinAt = Infinity;
    await this.#parts.replica.courier.finish(FINISH_WITHIN / 2);
    await this.#running;
    this.exchange();
    await this.#running;
  }

  get #hasChanges(): boolean {
    const { mode, mirror } = this.#parts.replica;
    return this.isInStep && mode === 'judging' && mirror.hasUnshared;
  }

  async #run(): Promise<void> {
    const { clock, replica } = this.#parts;
    // Whoever asked may be in the middle of a step.
    await Promise.resolve();
    let began = clock.now();
    try {
      for (; this.#isReadDue || this.#hasChanges; began = clock.now()) {
        const isRead = this.#isReadDue || this.keeper.isPending;
        this.#isReadDue = false;
        if (clock.now() - this.#readAt > REMOVALS_KEPT / 2) this.isInStep = false;
        if (!this.isInStep && clock.now() < this.#joinAt) break;
        if (!this.isInStep) await this.#join();
        else if (isRead) await this.#read();
        else await this.#commit();
        if (this.isInStep) this.successes++;
      }
    } catch (error) {
      this.failure = { cause: messageOf(error), at: began };
      if (this.isHandingIn) this.#joinAt = Math.max(this.#joinAt, clock.now() + AFTER_FAILED_RETURN);
      this.isHandingIn = false;
      replica.pipeline.outbox.wake();
    }
    this.#running = undefined;
  }

  /** Takes the database's state for its own, once it has handed in whatever else it knows. */
  async #join(): Promise<void> {
    const { replica, members, testimony, log } = this.#parts;
    const { mirror, timeline } = replica;
    await this.#enrol();
    const { bookmark } = mirror;
    let reading = await this.#readFrom(0, bookmark?.version ?? 0);
    const keepsHistory = bookmark !== undefined && reading.termReached >= bookmark.version;
    if (bookmark && !keepsHistory) {
      reading = await this.#readFrom(0, 0);
      await this.#restoreMembers(reading);
    }
    const shift = this.#timekeeper.shiftFor(reading.lease, bookmark === undefined);

    this.isHandingIn = true;
    await replica.courier.finish(FINISH_WITHIN);
    replica.pipeline.committer.flush();
    if (mirror.isForked || (!keepsHistory && mirror.lastSeq > 0)) {
      const wasLastJudge = reading.lease?.term === bookmark?.term && reading.lease?.holder === members.self.name;
      const occasion = {
        id: this.#parts.newId(),
        node: members.self.name,
        time: timeline.now() + shift,
        isWhole: !keepsHistory,
        wasLastJudge,
      };
      await this.accounts.handIn(occasion, reading);
    }
    if (members.isAlone || this.#readAt === -Infinity) log.info(`Connected to the cluster as ${members.self.name}.`);
    replica.reset(reading.rows, reading.lease, shift, keepsHistory);
    if (!keepsHistory) testimony.forget();
    members.setAlone(false);
    this.isInStep = this.#isReadDue = true;
    this.isHandingIn = false;
    this.#successor = undefined;
    this.keeper.giveUp();
    this.keeper.follow(reading.lease, Infinity);
    this.#followNodes(reading, Infinity);
    // The judge holds each account against the others' next reports, so those must have their `downsAlone`.
    this.#parts.renewReport();
  }

  /**
   * A database that has gone back in time may have lost members, and have retired ones again. Until the lost ones return,
   * they have the configuration in force.
   */
  async #restoreMembers({ files }: Reading): Promise<void> {
    const { database, replica } = this.#parts;
    const body = replica.mirror.get('configuration')?.toString();
    const known = [...replica.pipeline.fleet.own.values()].flatMap(({ spec }) =>
      spec.kind === 'node' ? spec.name : [],
    );
    const listed = new Set(files.map(({ node }) => node));
    if (!body || known.length === 0) return;
    for (const node of known) if (!listed.has(node)) await database.enrol(node, ASSUMED + digest(body), body);
    for (const node of listed)
      if (replica.mirror.retired.includes(node) && !known.includes(node)) await database.retire(node);
  }

  /** One exchange: it reports, takes in what is new, and does the one thing that this calls for. */
  async #read(): Promise<void> {
    const { replica, members, clock } = this.#parts;
    const { version = 0 } = replica.mirror.bookmark ?? {};
    const reading = await this.#readFrom(version, version, this.#parts.report());
    if (!this.isInStep) return;
    const sinceLastReading = clock.now() - this.#readAt;
    const hasGoneBack = reading.termReached < version;
    if (!this.#followLease(reading, sinceLastReading) || hasGoneBack) {
      this.leave();
      this.#isReadDue = true;
      return;
    }
    const isFollowing = replica.mode === 'following';
    this.accounts.areWaiting = reading.account !== null;
    if (isFollowing) replica.apply(reading.rows, reading.lease);
    this.#followNodes(reading, sinceLastReading);
    if (!reading.account) {
      await this.accounts.sendLostOne();
      if (this.accounts.areWaiting) return;
    }
    if (!this.#isEnrolled(reading)) return this.#enrol();

    const mayClaim = members.areSettled && !this.#isStopping && this.keeper.mayClaim(inLine(members.list));
    if (isFollowing && (mayClaim || this.keeper.isPending)) await this.#commit();
    if (replica.mode !== 'judging' || !this.isInStep) return;
    if (!this.#isStopping) this.#seeToDuties(reading);
    await this.#commit();
  }

  /** Says whether this node can go on as it is. A deposed judge cannot, nor a follower whose clock or mirror is astray. */
  #followLease({ lease }: Reading, sinceLastReading: number): boolean {
    const { replica } = this.#parts;
    const hasChanged = lease?.stamp !== this.keeper.lease?.stamp;
    const isDeposed = this.keeper.follow(lease, sinceLastReading);
    if (replica.mode !== 'following') return !isDeposed;
    const isOnTime = !lease || this.#timekeeper.follow(lease, hasChanged ? sinceLastReading : Infinity);
    return isOnTime && !replica.mirror.isForked;
  }

  #isEnrolled({ files }: Reading): boolean {
    const [{ name }, { digest }] = [this.#parts.members.self, this.#parts.file()];
    return files.some((row) => row.node === name && row.digest === digest && row.isCurrent);
  }

  #followNodes({ files, reports }: Reading, sinceLastReading: number): void {
    const { members, replica, clock, log } = this.#parts;
    const { fleet, silences, timeline } = replica.pipeline;
    const { name, report } = members.self;
    this.#readAt = clock.now();
    const isDown = (node: string): boolean => fleet.own.get(`node:${node}`)?.standing.settled === 'down';
    const upFor = (node: string): number => timeline.now() - (fleet.own.get(`node:${node}`)?.since ?? -Infinity);
    members.followFiles(files, { isDown, wasDownLately: (node) => isDown(node) || upFor(node) < ROLLOUT });
    const read = members.followReports(reports, sinceLastReading, this.#readAt);
    for (const { silences: theirs } of read.values()) silences.merge(theirs);
    this.#parts.review();

    const namesake = this.successes > 3 && sinceLastReading < LONGEST_WATCH ? read.get(name) : undefined;
    if (!namesake || namesake.instance === report?.instance || namesake.isStopped || this.#hasWarnedOfName) return;
    this.#hasWarnedOfName = true;
    log.error(
      `Another node is also named ${name}, so neither sees the other's sightings. Give each its own Cluster.Node.`,
    );
  }

  #seeToDuties({ account }: Reading): void {
    const { replica, members, testimony, duties } = this.#parts;
    this.#parts.review();
    duties.reportNodes();
    replica.shareSilences();
    this.#successor = duties.findSuccessor()?.name;
    if (!account) return;
    // The next page is read as soon as this one's changes have been shared.
    this.#isReadDue ||= members.areSettled;
    if (!account.body || this.keeper.takenAccount !== undefined || !members.areSettled) return;
    const { pipeline: shared, mirror } = replica;
    const parts = { shared, mirror, members, lead: testimony.lead, newId: () => this.#parts.newId() };
    new Audit(JSON.parse(account.body) as Page, parts).run();
    this.keeper.takenAccount = account.id;
  }

  /** The lease is freed by a commit of its own, after the last answer has been shared. */
  async #commit(): Promise<void> {
    const { replica } = this.#parts;
    const isIdle = replica.courier.isIdle((key) => replica.pipeline.outbox.receivers.get(key)?.isStuck ?? false);
    const isLeaving = this.#isStopping || (this.#successor !== undefined && isIdle);
    const mayFree = (): boolean => isLeaving && replica.mode === 'judging' && !replica.mirror.hasUnshared;
    const isMade = await this.keeper.commit(mayFree() ? { to: this.#successor ?? null } : undefined);
    if (!isMade) this.#isReadDue = true;
    else if (replica.mode === 'following') this.#successor = undefined;
    else if (mayFree()) await this.#commit();
  }

  #enrol(): Promise<void> {
    const { digest, body } = this.#parts.file();
    this.#isReadDue ||= this.isInStep;
    return this.#parts.database.enrol(this.#parts.members.self.name, digest, body);
  }

  #readFrom(after: number, historyAfter: number, report?: ReportRow): Promise<Reading> {
    const { database, members, replica } = this.#parts;
    const term = replica.mirror.bookmark?.term ?? '';
    const wantsAccount = replica.mode === 'judging' && this.keeper.takenAccount === undefined;
    const { known } = members;
    if (report) members.self.stamp = report.stamp;
    return readAllPages(database, { report, known, term, after, historyAfter, wantsAccount });
  }
}
