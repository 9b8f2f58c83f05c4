import { SECOND } from '../common/duration.js';
import { UsageError } from '../common/errors.js';
import type { Problem } from '../common/problem.js';
import type { Config } from '../config/model.js';
import type { Monitor } from '../monitor/monitor.js';
import type { Deliver } from '../notify/sender.js';
import type { Parts } from '../pipeline/parts.js';
import { Pipeline } from '../pipeline/pipeline.js';
import type { Cancel } from '../system/clock.js';
import type { Send } from '../system/outgoing/request.js';
import { Counterparts } from './counterparts.js';
import { ROLLOUT, type SharedDatabase } from './database/database.js';
import { Duties } from './duties.js';
import { Intake } from './evidence/intake.js';
import type { Member } from './evidence/member.js';
import { Members } from './evidence/members.js';
import { isNodeDown } from './evidence/node-history.js';
import { Reporter } from './evidence/reporter.js';
import { storedPeersHeardElsewhere } from './evidence/stored-peers.js';
import { Testimony } from './evidence/testimony.js';
import { Ways } from './evidence/ways.js';
import { Withdrawals } from './evidence/withdrawals.js';
import { isSameEdition, withNestedAddresses, writeOwnFile, type File, type WrittenFile } from './files/file.js';
import { Keyring } from './files/keyring.js';
import { LastFiles } from './files/last-files.js';
import { Observer } from './hindsight/observer.js';
import { hasOtherWay } from './in-force.js';
import { Link } from './link.js';
import type { Mirror } from './mirror.js';
import { NodeName } from './node-name.js';
import { Overview } from './overview.js';
import { ownRole } from './own-role.js';
import { noteCompany } from './own-store.js';
import { ProblemFinder } from './problems/finder.js';
import { relayedProblems } from './problems/relayed.js';
import { Replica } from './replica.js';
import { aftermathOf, checkRetirement, type Aftermath } from './retirement.js';
import { sharedRole } from './shared-role.js';
import { waitUntil } from './wait.js';

const ALONE_AFTER = 6 * SECOND;
/** A first connection takes many round trips. */
const TIME_TO_CONNECT = 4 * SECOND;
const SHORTEST_TICK = 200;
const LARGE_FLEET = 20_000;

export interface ClusterParts extends Parts {
  readonly send: Send;
  readonly name: string;
  readonly mirror: Mirror;
  readonly database: SharedDatabase;
}

/**
 * Makes this node one of several. It runs two pipelines: its `own`, on its own file, for its probes, actions and problems,
 * and the `shared` one, on all nodes' reports, for states and alerts.
 */
export class Cluster {
  readonly own: Pipeline;
  readonly overview: Overview;
  readonly #parts: ClusterParts;
  readonly #members: Members;
  readonly #replica: Replica;
  readonly #testimony: Testimony;
  readonly #intake: Intake;
  readonly #duties: Duties;
  readonly #link: Link;
  readonly #keyring: Keyring;
  readonly #lastFiles: LastFiles;
  readonly #counterparts = new Counterparts();
  readonly #ways: Ways;
  readonly #withdrawals: Withdrawals;
  readonly #observer: Observer;
  readonly #reporter: Reporter;
  readonly #problems: ProblemFinder;
  #file: WrittenFile;
  #fileSince = 0;
  #tick: { readonly delay: number; readonly successes: number; readonly cancel: Cancel } | undefined;
  #failingFor = -TIME_TO_CONNECT;
  #isStopped = false;

  constructor(config: Config, parts: ClusterParts) {
    const { mirror, database, log, newId } = (this.#parts = parts);
    const problems = (): Problem[] => [...parts.hooks.problems(), ...this.#problems.all()];
    const counterparts = this.#counterparts;
    const role = ownRole(mirror, {
      inForce: counterparts.inForce,
      inForceAt: (index) => (counterparts.isEmpty ? undefined : counterparts.inForce(this.own.fleet.monitors[index])),
      isSuperseded: counterparts.isSuperseded,
      isWithdrawn: (index) => !counterparts.needsMatch && this.#withdrawals.has(index),
      own: () => this.own,
      shared: () => this.shared,
      testimony: () => this.#testimony,
      ways: () => this.#ways,
    });
    const send: Deliver = (request, receiver) => this.#replica.courier.sendOwn(request, receiver);
    const own = (this.own = new Pipeline(config, { ...parts, send, hooks: { ...parts.hooks, problems }, role }));
    const { timeline: clock, cycles } = own;
    const ways = (this.#ways = new Ways(own, counterparts.isSuperseded));
    const instance = newId();
    const nodeName = new NodeName(parts.name, { store: own.store, clock, database, instance });
    const lastFiles = (this.#lastFiles = new LastFiles(own.store));
    const members = (this.#members = new Members(nodeName.current, lastFiles, cycles.breathe));
    const testimony = (this.#testimony = new Testimony(members, () => this.#replica));
    this.#intake = new Intake(members, testimony, () => this.#replica, cycles.breathe);
    this.#observer = new Observer(own, members);
    this.#withdrawals = new Withdrawals({ own, counterparts, members, testimony, shared: () => this.shared });
    const keyring = (this.#keyring = new Keyring(own.store, mirror.earlierWebhooks));
    const replica = (this.#replica = new Replica(mirror, withNestedAddresses(config), {
      ...parts,
      breathe: cycles.breathe,
      role: {
        ...sharedRole(members, testimony, () => this.shared),
        unlock: (webhook) => keyring.unlock(webhook),
        flushed: () => {
          mirror.sealIfLarge();
          this.#link.share();
        },
        // After a crash, this node is a witness only if its own sightings are as recent as the cluster's.
        savingSightings: () => {
          if (this.#isStopped) return;
          own.registry.saveSightings(cycles.breathe);
          own.committer.flush();
        },
      },
      probeNow: (target) => {
        const probed = this.ownMonitor(target);
        if (probed && !probed.standing.streak) parts.hooks.probeNow(probed);
      },
      relayedProblems: () => relayedProblems(members.list, this.shared.health),
      mustWait: () => this.#link.mustWait,
      isMissingNode: () => this.#isMissingNode(),
      hasOtherWay: (receiver) => hasOtherWay(members, receiver),
      ownClock: clock,
      failedAt: () => this.#link.failure.at,
    }));
    const duties = (this.#duties = new Duties(members, replica, clock));
    this.#reporter = new Reporter({
      ...{ own, replica, ways, counterparts, keyring, duties, nodeName, instance },
      lapsesAlone: () => this.#link.exchange.accounts.lapses,
    });
    this.#file = this.#useFile();
    this.#link = new Link({
      ...{ database, members, replica, testimony, duties, nodeName, clock, log, newId },
      file: () => this.#file,
      lastFiles,
      report: () => ({ node: members.self.name, stamp: newId(), body: JSON.stringify(members.self.report) }),
      forgetIds: () => {
        this.#intake.forget();
        this.#observer.forget();
      },
      renewReport: () => this.#report(),
      review: () => this.#review(),
    });
    this.overview = new Overview(members, replica, this.#link.exchange, own);
    this.#problems = new ProblemFinder({
      ...{ own, replica, members, counterparts, ways, nodeName, overview: this.overview },
      whyAlone: () => this.#link.failure.cause,
    });
  }

  get shared(): Pipeline {
    return this.#replica.pipeline;
  }

  /** This node's own copy of a monitor in force, if its file has one. */
  ownMonitor({ index }: Monitor): Monitor | undefined {
    return this.own.fleet.monitors[this.#members.self.positions[index] ?? -1];
  }

  get nodeName(): string {
    return this.#members.self.name;
  }

  /** As last read. Undefined while this node is not in step with the others. */
  get othersFiles(): File[] | undefined {
    const members = this.#members;
    if (!this.#link.exchange.isInStep) return undefined;
    return members.list.slice(1).flatMap(({ digest }) => members.fileOf(digest) ?? []);
  }

  storedPeersHeardElsewhere(): ReadonlyMap<string, string> {
    return storedPeersHeardElsewhere(this.#members);
  }

  /** After the own pipeline's start. */
  start(): void {
    // Its first checks may begin just before its listening does.
    this.#fileSince = this.own.cycles.listening.startedAt - SECOND;
    this.#members.recallRollouts(this.shared);
    this.shared.start();
    this.#onTick();
  }

  /** After the own pipeline has taken a new file. */
  reloaded(): void {
    const { digest } = this.#file;
    this.#file = this.#useFile();
    if (!isSameEdition(this.#file.digest, digest)) this.#fileSince = this.own.timeline.now();
    this.hurry();
  }

  /** Reports now. */
  hurry(): void {
    this.#report();
    this.#link.report();
  }

  /** After a silence or a peer has been added or removed here. Returns the nodes that cannot learn of it for now. */
  async shareOrder(): Promise<string[]> {
    const { timeline } = this.own;
    const orderedAt = timeline.now();
    this.hurry();
    const hasArrived = (): boolean => this.#link.exchange.reportedAt >= orderedAt;
    const isShared = !this.#members.isAlone && (await waitUntil(timeline, hasArrived, TIME_TO_CONNECT));
    // A node reads as it reports. Until then, the database's host may go down and take the order along.
    const writtenAt = timeline.now();
    const hasRead = ({ isAwaited, reportedAt }: Member): boolean => !isAwaited || reportedAt >= writtenAt;
    const others = this.#members.list.slice(1);
    if (isShared) await waitUntil(timeline, () => others.every(hasRead), TIME_TO_CONNECT);
    const missing = others.filter((member) => member.isLost || !isShared || !hasRead(member));
    return this.#members.areUnknown ? ['the other nodes'] : missing.map(({ name }) => name);
  }

  async retire(name: string): Promise<Aftermath> {
    if (!this.#link.exchange.isInStep)
      throw new UsageError("The cluster's database cannot be used. Try again when it can.");
    checkRetirement(this.#members, name);
    const aftermath = aftermathOf(this.#members, name, this.shared.store);
    await this.#link.between(() => this.#parts.database.retire(name));
    return aftermath;
  }

  /** Call `close` afterwards, or when it has taken too long. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    this.#tick?.cancel();
    this.#report();
    await this.#link.stop();
    noteCompany(this.own.store, this.#members);
  }

  close(): void {
    this.#parts.database.close();
    void this.shared.stop();
    this.shared.close();
  }

  #useFile(): WrittenFile {
    const { cycles, timeline } = this.own;
    const config = withNestedAddresses(this.own.config);
    const file = writeOwnFile(config, cycles.breathe);
    this.#lastFiles.noteOwn(file);
    this.#counterparts.forgetPositions();
    this.#members.useOwnFile(file.digest, config);
    this.#keyring.follow(config.webhooks, timeline.now());
    return file;
  }

  #onTick(): void {
    const { timeline, config, cycles } = this.own;
    const [{ successes }, last] = [this.#link, this.#tick];
    // Only the planned delay counts: time in which this node was frozen says nothing of the database.
    if (last) this.#failingFor = successes > last.successes ? 0 : this.#failingFor + last.delay;
    if (this.#failingFor >= ALONE_AFTER && !this.#members.isAlone && !this.#link.isHandingIn) {
      this.#link.exchange.leave();
      this.#members.setAlone(true);
      this.#replica.workAlone();
    }
    const aloneSince = Math.max(this.#link.exchange.readAt, cycles.listening.startedAt);
    if (this.#members.isAlone && timeline.now() - aloneSince > ROLLOUT) this.#members.endRollouts();
    this.hurry();
    this.#problems.review();
    noteCompany(this.own.store, this.#members);
    const longest = config.monitors.length > LARGE_FLEET ? 2 * SECOND : SECOND;
    // Uneven, so that two nodes do not always miss each other by the same time.
    const delay = Math.min(longest, Math.max(SHORTEST_TICK, config.cycle)) * (1 - this.#parts.random() / 5);
    this.#tick = { delay, successes, cancel: timeline.after(delay, () => this.#onTick()) };
  }

  #report(): void {
    this.#ways.review((peer) => this.#members.heardByOthersAt(this.#counterparts.inForce(peer)));
    const isWitness = (monitor: Monitor): boolean => this.#testimony.witnessesOf(monitor).includes(this.#members.self);
    this.#observer.look(this.shared, (it) => (isWitness(it) ? this.ownMonitor(it) : undefined));
    const run = { digest: this.#file.digest, fileSince: this.#fileSince, isStopped: this.#isStopped };
    const report = this.#reporter.next({ ...run, observed: this.#observer.observed });
    this.#members.self.take(report, report.now);
    this.#review();
  }

  #review(): void {
    if (this.#isStopped) return;
    this.#duties.configure();
    this.#testimony.lead = this.#replica.timeline.now() - this.own.timeline.now();
    if (this.#intake.locate() || this.#counterparts.needsMatch)
      this.#counterparts.match(this.own, this.shared, this.#members);
    this.#intake.weigh();
    this.#withdrawals.review();
  }

  /** A judge that has itself been away has yet to find lost the nodes that the last one did. */
  #isMissingNode(): boolean {
    const isMissing = ({ name, isLost, digest }: Member): boolean =>
      digest !== '' && (isLost || isNodeDown(this.shared, name));
    return this.#link.exchange.accounts.areWaiting || this.#members.list.some(isMissing);
  }
}
