import { SECOND } from '../common/duration.js';
import type { Problem } from '../common/problem.js';
import type { Store } from '../store/store.js';
import type { Clock } from '../system/clock.js';
import type { Reading, SharedDatabase } from './database/database.js';
import type { Report } from './evidence/report.js';
import { waitUntil } from './wait.js';

const ALIAS = 'alias';
const NAMING = 'naming';
const RUNS = 'runs';
const RUNS_KEPT = 20;
/** A node that is running reports again in this time. */
const NEXT_REPORT = 3 * SECOND;
/** Fewer may be left over from this node's last run, or come from a restored dump. */
const REPORTS_OF_A_NAMESAKE = 4;

interface Alias {
  readonly configured: string;
  readonly name: string;
}

/** `since` is missing for a node's first name. */
interface Naming {
  readonly name: string;
  readonly since?: number;
}

export interface NodeNameParts {
  /** The node's own. */
  readonly store: Store;
  readonly clock: Clock;
  readonly database: SharedDatabase;
  readonly instance: string;
}

/** Both nodes come to the same answer, whatever their clocks say. */
function hasStartedLater(own: Report, other: Report): boolean {
  return own.startDate === other.startDate ? own.instance > other.instance : own.startDate > other.startDate;
}

/** Two machines with one host name would overwrite each other's reports, so the later one takes an alias, for good. */
export class NodeName {
  readonly #configured: string;
  readonly #parts: NodeNameParts;
  /** The `instance` of this run, and of the latest before it. */
  readonly #runs: readonly string[];
  readonly #startedAt: number;
  #current: string;
  #since = -Infinity;
  #isClaimed = false;
  #namesake = { instance: '', reportedAt: -Infinity, reports: 0 };

  constructor(configured: string, parts: NodeNameParts) {
    const { store, instance } = parts;
    const alias = store.getJson(ALIAS) as Alias | undefined;
    this.#configured = configured;
    this.#parts = parts;
    this.#runs = [instance, ...((store.getJson(RUNS) ?? []) as string[]).slice(0, RUNS_KEPT)];
    store.putJson(RUNS, this.#runs);
    this.#current = alias?.configured === configured ? alias.name : configured;
    this.#startedAt = parts.clock.now();
    this.#noteName();
  }

  /** When the first run under this name began. -Infinity if the state directory has known no other. */
  get since(): number {
    return this.#since;
  }

  get current(): string {
    return this.#current;
  }

  get problem(): Problem | undefined {
    if (this.#current === this.#configured) return undefined;
    return {
      kind: 'namesakes',
      isMinor: true,
      cause: `Another node was also named ${this.#configured}, so this one goes by ${this.#current}.`,
      remedy: `Set Cluster.Node to "${this.#current}" here, or to another name and then retire ${this.#current}.`,
    };
  }

  /** Before the node first enrols, since its file would pass for an edit of the other's. */
  async claim(ownDigest: string): Promise<void> {
    if (this.#isClaimed) return;
    const first = await this.#readOthersReport(ownDigest);
    // The last report of a process that has died may still arrive, as when the way to the database has just opened.
    const third = await this.#awaitNewer(await this.#awaitNewer(first, ownDigest), ownDigest);
    if (third) await this.#leaveTo(third, ownDigest);
    this.#isClaimed = true;
  }

  async #awaitNewer(report: Report | undefined, ownDigest: string): Promise<Report | undefined> {
    if (!report) return undefined;
    await waitUntil(this.#parts.clock, () => false, NEXT_REPORT);
    const next = await this.#readOthersReport(ownDigest);
    return next?.now === report.now ? undefined : next;
  }

  /**
   * For two that start together, or a clone of a running node. Takes a report that the database had under this node's name,
   * and says whether the node has now given that name up.
   */
  async yieldsTo(other: Report, own: Report): Promise<boolean> {
    if (other.instance === own.instance || other.isStopped) return false;
    if (other.instance !== this.#namesake.instance)
      this.#namesake = { instance: other.instance, reportedAt: -Infinity, reports: 0 };
    const namesake = this.#namesake;
    if (other.now > namesake.reportedAt) namesake.reports++;
    namesake.reportedAt = other.now;
    if (namesake.reports < REPORTS_OF_A_NAMESAKE || !hasStartedLater(own, other)) return false;
    await this.#leaveTo(other, own.digest);
    return true;
  }

  async #leaveTo(other: Report, ownDigest: string): Promise<void> {
    const { database, instance, store } = this.#parts;
    // If both have enrolled under the name, one's file stands there as an edit of the other's.
    const files = (await this.#read()).files.filter(({ node }) => node === this.#current);
    const theirs = files.find(({ digest }) => digest === other.digest);
    if (theirs && ownDigest !== other.digest && files.some(({ digest }) => digest === ownDigest))
      await database.restoreFiles(this.#current, [{ ...theirs, isCurrent: true }]);
    this.#current = `${this.#configured}-${instance.slice(-4)}`;
    store.putJson(ALIAS, { configured: this.#configured, name: this.#current } satisfies Alias);
    this.#noteName();
  }

  #noteName(): void {
    const { store } = this.#parts;
    const name = this.#current;
    const last = (store.getJson(NAMING) ?? { name }) as Naming;
    const naming = last.name === name ? last : { name, since: this.#startedAt };
    store.putJson(NAMING, naming);
    this.#since = naming.since ?? -Infinity;
  }

  /** The report under this node's name, if it is another machine's, and that may still be running. */
  async #readOthersReport(ownDigest: string): Promise<Report | undefined> {
    const body = (await this.#read()).reports.find(({ node }) => node === this.#current)?.body;
    const report = body ? (JSON.parse(body) as Report) : undefined;
    // A clone has its original's runs too, which does harm only if their files differ.
    const isLastRun = report?.digest === ownDigest && this.#runs.includes(report.instance);
    return report?.isStopped || isLastRun ? undefined : report;
  }

  #read(): Promise<Reading> {
    const noRows = { after: Number.MAX_SAFE_INTEGER, historyAfter: Number.MAX_SAFE_INTEGER };
    return this.#parts.database.read({ report: undefined, known: [], term: '', wantsAccount: false, ...noRows });
  }
}
