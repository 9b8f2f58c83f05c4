import { MINUTE, SECOND } from '../common/duration.js';
import type { Sender } from '../notify/sender.js';
import type { Clock } from '../system/clock.js';
import { LOST_AFTER, type Member } from './evidence/member.js';
import type { Members } from './evidence/members.js';
import { isNodeDown } from './evidence/node-history.js';
import { ALIASES } from './files/aliases.js';
import { MISSED_EDITS } from './files/missed-edits.js';
import { shareSilencesOfSplit } from './files/split-silences.js';
import { alikeKeysOf, configurationAlone, sharedConfiguration, standInsOf } from './in-force.js';
import { inLine } from './lease.js';
import { forgetRetired } from './problems/relayed.js';
import type { Replica } from './replica.js';

/** A node that could not reach a receiver is not handed the lease for its sake again so soon. */
const FAILURE_REMEMBERED = 2 * MINUTE;
const REFUSED_FOR = 10 * SECOND;
const BLIND_FOR = 3 * SECOND;
/** Time for the other receivers to get their events. */
const SHORTEST_TERM = SECOND;
/** Nodes that each have a receiver of their own take turns this long: to repeat open alerts, or to retry one that is down. */
const TURN = 20 * SECOND;

/** What the judge sees to, besides judging: the configuration in force, the nodes, and whether another should judge. */
export class Duties {
  readonly #members: Members;
  readonly #replica: Replica;
  readonly #clock: Clock;
  readonly #failedAt = new Map<string, number>();
  #configuredFor = '';
  #judgingSince: number | undefined;
  #blindSince: number | undefined;

  constructor(members: Members, replica: Replica, clock: Clock) {
    this.#members = members;
    this.#replica = replica;
    this.#clock = clock;
  }

  /** Whether a new judge has put the right configuration in force. */
  get isConfigured(): boolean {
    return this.#judgingSince !== undefined;
  }

  /** Not if a notice of the node's own has got through there since, `acceptedAgo`. */
  hasFailed(webhook: string, acceptedAgo: number): boolean {
    const failedAgo = this.#clock.now() - (this.#failedAt.get(webhook) ?? -Infinity);
    return failedAgo < Math.min(FAILURE_REMEMBERED, acceptedAgo);
  }

  configure(): void {
    const [members, replica] = [this.#members, this.#replica];
    if (replica.mode === 'judging') this.#noteAliases();
    const reached = standInsOf(members)
      .flat()
      .map(({ isReached, isAway }) => [isReached, isAway]);
    const situation = [replica.mode, members.situation, reached].join();
    if (situation === this.#configuredFor) return;
    this.#configuredFor = situation;
    this.#judgingSince = replica.mode === 'judging' ? (this.#judgingSince ?? this.#clock.now()) : undefined;
    if (replica.mode === 'alone') replica.configure(configurationAlone(members, replica.pipeline.config));
    if (replica.mode !== 'judging') return;
    // Those who heard of a node's loss must hear of its return, before its file changes the webhooks.
    for (const member of members.list) if (isNodeDown(replica.pipeline, member.name)) this.#report(member);
    const before = replica.pipeline.fleet.monitors;
    replica.configure(sharedConfiguration(members, replica.pipeline.config, replica.mirror.rankInForce));
    shareSilencesOfSplit(members, before, replica.pipeline);
    replica.mirror.noteRankInForce(Math.max(...members.list.map(({ rank }) => rank)));
  }

  reportNodes(): void {
    const { pipeline, mirror } = this.#replica;
    const { list } = this.#members;
    for (const member of list) this.#report(member);
    for (const monitor of pipeline.fleet.own.values()) {
      const { kind, name } = monitor.spec;
      if (kind !== 'node' || list.some((member) => member.name === name)) continue;
      pipeline.forget(monitor);
      mirror.putJson('retired', [...new Set([...mirror.retired, name])]);
    }
    forgetRetired(list, pipeline);
  }

  noteMissedEdits(): void {
    const [{ mirror, pipeline }, members] = [this.#replica, this.#members];
    const text = members.missedEdits.update(members.absentees(pipeline));
    if (text !== undefined) mirror.put(MISSED_EDITS, Buffer.from(text));
  }

  /** Call it before `findSuccessor`. */
  noteOwnTroubles(): void {
    const now = this.#clock.now();
    for (const { webhook } of [...this.#stuckReceivers(), ...this.#refusingOneToken()])
      this.#failedAt.set(webhook.key, now);
    this.#blindSince = this.#members.self.report?.isBlind ? (this.#blindSince ?? now) : undefined;
  }

  /** The node that should have the lease instead, if any. */
  findSuccessor(): Member | undefined {
    const { self, list } = this.#members;
    const now = this.#clock.now();
    const term = now - (this.#judgingSince ?? now);
    if (term < SHORTEST_TERM) return undefined;
    const others = inLine(list).filter((member) => member !== self);
    return this.#findBetterSender(others, term >= TURN) ?? this.#findBetterListener(others);
  }

  /** One that may reach a receiver which this node does not. Until its turn is over, only events that wait count. */
  #findBetterSender(others: readonly Member[], isTurnOver: boolean): Member | undefined {
    const stuck = this.#stuckReceivers().filter(({ queue }) => queue.size > 0 || isTurnOver);
    const keys = stuck.map(({ webhook }) => webhook.key);
    const reaching = others.find((member) => keys.some((key) => member.reaches(key)));
    if (reaching || !isTurnOver) return reaching;
    // A node that has failed at a webhook is still a better hope than one that lacks it.
    const lacking = keys.filter((key) => !this.#members.self.report?.webhooks.includes(key));
    return others.find(({ report }) => lacking.some((key) => report?.webhooks.includes(key)));
  }

  /** Blindness costs a judge nothing, since it judges by the others' reports, so it is no reason to give up a receiver. */
  #findBetterListener(others: readonly Member[]): Member | undefined {
    if (this.#clock.now() - (this.#blindSince ?? Infinity) < BLIND_FOR) return undefined;
    const reached = this.#members.self.report?.reaches ?? [];
    return others.find(({ report }) => !report?.isBlind && reached.every((key) => report?.reaches.includes(key)));
  }

  #report({ name, isLost, isFresh, reportedAt, digest }: Member): void {
    // A judge that has been away may have only just read a dead node's last report.
    const isAlive = isFresh && this.#clock.now() - reportedAt < LOST_AFTER;
    // A node of schema 1 cannot report, and works alone.
    if (digest === '' || !(isLost || isAlive)) return;
    const detail = 'what only it was hearing cannot be judged';
    this.#replica.pipeline.report({ kind: 'node', name, nameSuffix: '' }, !isLost, detail);
  }

  #noteAliases(): void {
    const text = this.#members.reviewKinship();
    if (text !== undefined) this.#replica.mirror.put(ALIASES, Buffer.from(text));
  }

  /** Whatever they answer, it may be for this node's token alone. */
  #refusingOneToken(): Sender[] {
    const { outbox, timeline } = this.#replica.pipeline;
    const keys = alikeKeysOf(this.#members).flat();
    return [...outbox.receivers.all].filter(
      ({ webhook, record }) =>
        keys.includes(webhook.key) && timeline.now() - (record.failingSince ?? Infinity) >= REFUSED_FOR,
    );
  }

  #stuckReceivers(): Sender[] {
    return [...this.#replica.pipeline.outbox.receivers.all].filter(({ isStuck }) => isStuck);
  }
}
