import { digest } from '../common/digest.js';
import { NONE, type Breathe } from '../common/lists.js';
import type { Problem } from '../common/problem.js';
import type { Config } from '../config/model.js';
import type { Monitor } from '../monitor/monitor.js';
import type { Silence } from '../monitor/silences.js';
import { title } from '../notify/wording.js';
import type { Parts, Role } from '../pipeline/parts.js';
import { Pipeline } from '../pipeline/pipeline.js';
import { Timeline } from '../pipeline/timeline.js';
import type { Clock } from '../system/clock.js';
import type { Send } from '../system/outgoing/request.js';
import type { Lease, Row } from './database/database.js';
import { readFile, writeFile, type File } from './files/file.js';
import { LAYOUT, type Mirror } from './mirror.js';
import { Courier } from './sending/courier.js';
import { NodeWaits } from './sending/node-waits.js';

export type Mode = 'following' | 'judging' | 'alone';

export interface ReplicaParts extends Pick<Parts, 'clock' | 'log' | 'random' | 'newId' | 'isVerbose'> {
  readonly send: Send;
  readonly breathe: Breathe;
  readonly role: Omit<Role, 'scope' | 'idFor'>;
  readonly probeNow: (target: Monitor) => void;
  /** Those that nodes cannot announce themselves. */
  relayedProblems(): Problem[];
  /** Whether a judge, or a node that is alone, has to wait. */
  mustWait(): boolean;
  /** When the latest attempt to use the database that has failed began, by `ownClock`. */
  failedAt(): number;
  isMissingNode(): boolean;
  hasOtherWay(receiver: string): boolean;
  readonly ownClock: Clock;
}

const NO_LEASE = { term: '', version: 0, seq: 0 };

/**
 * The shared pipeline, on the mirror. Every node runs it on the same evidence, so any can take over where the judge
 * stopped. While it follows, it records and sends nothing, and takes the judge's changes for its own.
 */
export class Replica {
  readonly timeline: Timeline;
  readonly courier: Courier;
  pipeline: Pipeline;
  #mode: Mode = 'following';
  readonly #parts: ReplicaParts;
  /** For all that the nodes do not share, and for the rest until there has been a judge. */
  readonly #ownConfig: Config;
  #sharedSilences: readonly Silence[] = NONE;

  constructor(
    readonly mirror: Mirror,
    ownConfig: Config,
    parts: ReplicaParts,
  ) {
    this.#parts = parts;
    this.#ownConfig = ownConfig;
    this.timeline = new Timeline(parts.clock, mirror);
    this.courier = new Courier({
      ...parts,
      clock: parts.ownClock,
      isAlone: () => this.#mode === 'alone',
      isPaused: () => this.isPaused,
      isJudging: () => this.#mode === 'judging',
      nodeWaits: new NodeWaits(mirror, this.timeline),
      store: mirror,
      sharedSeq: () => mirror.bookmark?.seq ?? 0,
      flush: () => this.pipeline.committer.flush(),
    });
    this.pipeline = this.#build();
  }

  get mode(): Mode {
    return this.#mode;
  }

  judge(isFirstJudge: boolean): void {
    const retention = (): number => this.pipeline.config.historyRetention;
    this.mirror.beginSharing(() => this.timeline.now(), retention, isFirstJudge);
    if (isFirstJudge) this.mirror.noteTaken(this.#parts.newId());
    this.#become('judging');
  }

  follow(): void {
    this.mirror.endSharing();
    this.#become('following');
  }

  workAlone(): void {
    const { mirror } = this;
    mirror.endSharing();
    const backlog = [...new Set([...mirror.outbox()].map(({ monitor }) => monitor))];
    if (!mirror.get('alone')) mirror.putJson('alone', { since: this.timeline.now(), backlog });
    this.#become('alone');
  }

  /** Not while it follows. */
  configure(file: File): void {
    const { body } = writeFile({ ...file, storedPeers: undefined }, this.#parts.breathe);
    if (body === this.mirror.get('configuration')?.toString()) return;
    this.mirror.put('configuration', Buffer.from(body));
    this.pipeline.reconfigure(this.#config(), () => undefined);
  }

  shareSilences(): void {
    const { all } = this.pipeline.silences;
    if (all !== this.#sharedSilences && all.length > 0) this.mirror.putJson('shared-silences', all);
    this.#sharedSilences = all;
  }

  /** Takes the judge's changes. */
  apply(rows: readonly Row[], lease: Lease | null): void {
    const known = this.mirror.lastSeq;
    const { transitions, documents } = this.mirror.apply(rows, lease ?? NO_LEASE);
    if (documents.some((name) => LAYOUT.includes(name))) this.#rebuild(() => undefined);
    const { fleet, judge, committer } = this.pipeline;
    for (const { seq, monitor: id, snapshot, notice } of transitions) {
      const monitor = fleet.byId(id);
      if (monitor) judge.adopt(monitor, snapshot);
      if (notice && seq > known)
        this.#parts.log.info({ name: notice.name, id: notice.id }, `${title(notice)}, by the judge.`);
    }
    if (documents.includes('shared-silences')) this.#mergeSilences();
    if (rows.length > 0) committer.flush();
  }

  /** Starts again from a full reading, with the clock moved by `shift`. Without `keepsHistory`, that has all of it. */
  reset(rows: readonly Row[], lease: Lease | null, shift: number, keepsHistory: boolean): void {
    const { mirror } = this;
    const silences = mirror.bookmark ? undefined : this.pipeline.silences.all.map((it) => portable(it, shift));
    this.#mode = 'following';
    mirror.endSharing();
    this.#rebuild(() => {
      this.timeline.shift(shift);
      // They are by id, and on the old clock. The next reports have them again.
      if (shift !== 0 || !keepsHistory) for (const name of ['sightings', 'progress']) mirror.put(name, Buffer.alloc(0));
      if (silences) mirror.putJson('silences', silences);
      mirror.clear(keepsHistory, lease === null);
      mirror.apply(rows, lease ?? NO_LEASE);
    });
    this.#mergeSilences();
  }

  get isPaused(): boolean {
    return this.#mode === 'following' || this.#parts.mustWait();
  }

  /** Gives up the requests under way, and starts again from what the mirror has waiting. */
  reopenOutbox(): void {
    this.courier.abandon();
    this.pipeline.reopenOutbox();
  }

  #become(mode: Mode): void {
    const isNewOutbox = this.#mode === 'following' || mode === 'following';
    this.#mode = mode;
    if (isNewOutbox) this.reopenOutbox();
  }

  #mergeSilences(): void {
    this.pipeline.silences.merge((this.mirror.getJson('shared-silences') ?? []) as Silence[], true);
  }

  #config(): Config {
    const { breathe } = this.#parts;
    const body = this.mirror.get('configuration')?.toString() ?? writeFile(this.#ownConfig, breathe).body;
    return { ...this.#ownConfig, ...readFile(body, breathe) };
  }

  #rebuild(meanwhile: () => void): void {
    void this.pipeline.stop();
    this.courier.abandon();
    meanwhile();
    this.pipeline = this.#build();
    this.pipeline.start();
  }

  #build(): Pipeline {
    const { mirror, timeline, courier } = this;
    const { breathe, role, ...parts } = this.#parts;
    const nothing = (): undefined => undefined;
    return new Pipeline(this.#config(), {
      ...parts,
      store: mirror,
      send: courier.send,
      sockets: { drain: breathe, drops: () => 0, ownGap: nothing },
      hooks: {
        checked: () => false,
        probeNow: parts.probeNow,
        problems: () => parts.relayedProblems(),
        cycled: nothing,
        pulsed: nothing,
      },
      role: {
        ...role,
        scope: 'shared',
        timeline,
        idFor: (_, lineage) => mirror.generation && digest(mirror.generation, lineage),
        isFollowing: () => this.#mode === 'following',
        isPaused: () => this.isPaused,
        isLeftToOthers: ({ isCovered, blockedBy }) => this.#mode === 'alone' && isCovered && !blockedBy,
        sharedSeq: () => (this.#mode === 'alone' ? Infinity : (mirror.bookmark?.seq ?? 0)),
      },
    });
  }
}

/** A single receiver's silence, on the cluster's clock and without that receiver's ids. */
function portable({ id, names, tags, reason, until, followed = [] }: Silence, shift: number): Silence {
  return { id, tags, reason, names: [...names, ...followed.map(({ name }) => name)], until: until + shift };
}
