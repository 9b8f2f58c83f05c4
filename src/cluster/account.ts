import { append } from '../common/lists.js';
import type { Webhook } from '../config/model.js';
import { keyOf, type Monitor } from '../monitor/monitor.js';
import type { Silence } from '../monitor/silences.js';
import type { Transition } from '../monitor/transition.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import { listeningSince, type Span } from '../store/history.js';
import { BEFORE_ALL, type IncidentRow, type OutboxRow } from '../store/rows.js';
import { TRIED, triedIn, type Tried } from './courier.js';
import type { Reading } from './database.js';
import type { Mirror } from './mirror.js';
import { fallsIn } from './outage.js';

// An account is what a node knows that the database may not: since it worked alone, or was a single receiver, or since
// the database has gone back in time. The node hands it in and forgets it, and the judge decides what stands.

/** All about one monitor. Its ids, `seq`s and times are the node's. */
export interface Entry {
  readonly id?: number;
  readonly key: string;
  readonly address?: string | undefined;
  /** The turn that the transitions follow. */
  readonly base?: string | undefined;
  readonly hasIncident?: boolean;
  /** Events of it were waiting when the node lost the database. */
  readonly hadBacklog?: boolean;
  /** How often the node found it Down without the database. */
  readonly downsAlone?: number;
  readonly transitions: readonly Transition[];
  readonly incidents: readonly IncidentRow[];
  readonly waiting: readonly OutboxRow[];
}

export interface Heading {
  readonly node?: string | undefined;
  /** The node's time, and what it takes the cluster's to be. */
  readonly now: number;
  readonly time: number;
  /** Up to this, its `seq`s are the cluster's. Undefined if the account is its whole history. */
  readonly sharedSeq?: number | undefined;
  /** The cluster's latest `seq` when the node returned. Later events may put right what other nodes said. */
  readonly seqOnReturn: number;
  readonly isLedger?: boolean;
  /** No other node has judged since it did. */
  readonly wasLastJudge?: boolean;
  readonly tried: Tried;
  readonly webhooks: readonly Webhook[];
  /** The keys of those that it had not removed. */
  readonly configured: readonly string[];
}

/** What the node found well for as long as it was alone. */
export interface Alibi {
  readonly aloneSince: number;
  readonly listeningSince: number;
  readonly keys: readonly string[];
}

/** Only on the last page. */
interface Extras {
  readonly id: string;
  readonly spans: readonly Span[];
  readonly silences: readonly Silence[];
  readonly alibi?: Alibi | undefined;
}

export type Page = Heading & Partial<Extras> & { readonly entries: readonly Entry[] };

const PAGE_SIZE = 2000;

/** What to add to the page's times to have the cluster's. */
export function shiftOf(heading: Heading, now: number): number {
  return Math.min(heading.time, now) - heading.now;
}

export function* inPages(heading: Heading, extras: Extras, entries: readonly Entry[]): Generator<string> {
  let [start, size] = [0, 0];
  for (const [index, { transitions }] of entries.entries()) {
    if ((size += 1 + transitions.length) < PAGE_SIZE) continue;
    yield JSON.stringify({ ...heading, entries: entries.slice(start, index + 1) });
    [start, size] = [index + 1, 0];
  }
  yield JSON.stringify({ ...heading, ...extras, entries: entries.slice(start) });
}

const bySeq = (left: OutboxRow, right: OutboxRow): number => left.seq - right.seq;

export function byMonitor<Item extends { readonly monitor: number }>(rows: Iterable<Item>): Map<number, Item[]> {
  const lists = new Map<number, Item[]>();
  for (const row of rows) append(lists, row.monitor, row);
  return lists;
}

export interface Occasion extends Pick<Heading, 'node' | 'time' | 'wasLastJudge'> {
  readonly id: string;
  /** Whether the account has all the history, and not only what came after the bookmark. */
  readonly isWhole: boolean;
}

/** The reading's `rows` may show as waiting what this node has delivered. */
export function writeAccount(
  mirror: Mirror,
  { fleet, timeline, committer, config, cycles }: Pipeline,
  { id, node, time, isWhole, wasLastJudge }: Occasion,
  { rows, lease }: Reading,
): { pages: Iterable<string>; downsAlone: Record<string, number> } {
  const { bookmark } = mirror;
  const sharedSeq = isWhole ? undefined : bookmark?.seq;
  const alone = mirror.getJson('alone') as { since: number; backlog: number[] } | undefined;
  const backlog = new Set(alone?.backlog);
  for (const [key, body] of isWhole ? [] : rows)
    if (key.startsWith('delivery:') && body) backlog.add((JSON.parse(body) as OutboxRow).monitor);
  const histories = byMonitor(mirror.transitionsAfter(sharedSeq ?? BEFORE_ALL));
  const [incidents, waiting] = [byMonitor(mirror.incidents()), byMonitor([...mirror.outbox()].sort(bySeq))];
  const ids = [...new Set([...histories.keys(), ...incidents.keys(), ...waiting.keys(), ...backlog])];
  const bases = new Map(mirror.snapshots(ids, sharedSeq ?? BEFORE_ALL));

  const downsAlone: Record<string, number> = {};
  const toEntry = (id: number): Entry => {
    const monitor = fleet.byId(id);
    const key = monitor ? keyOf(monitor.spec) : '';
    const transitions = histories.get(id) ?? [];
    const isFromAlone = ({ seq }: Transition): boolean => Boolean(alone && bookmark && seq > bookmark.seq);
    const falls = fallsIn(transitions).filter(isFromAlone);
    // While it could not tell, it contradicted nobody.
    const doubts = transitions.filter((it) => isFromAlone(it) && it.snapshot.isCovered).length;
    if (falls.length + doubts > 0) downsAlone[id] = falls.length + doubts;
    const address = monitor && 'address' in monitor.spec ? monitor.spec.address : undefined;
    const rest = {
      downsAlone: falls.length,
      hadBacklog: backlog.has(id),
      incidents: incidents.get(id) ?? [],
      waiting: waiting.get(id) ?? [],
    };
    return {
      id,
      key,
      address,
      base: bases.get(id)?.turnId,
      hasIncident: Boolean(monitor?.told.incident),
      transitions,
      ...rest,
    };
  };
  // A single receiver's own problems stay with the node.
  const kept = ids.filter((id) => bookmark !== undefined || fleet.byId(id)?.spec.kind !== 'daemon');
  const entries = kept.map(toEntry);

  const spans = [...listeningSince(mirror, isWhole ? 0 : (alone?.since ?? timeline.now())), committer.currentSpan];
  const saved = (mirror.getSealed('webhooks') as { webhook: Webhook }[]).map(({ webhook }) => webhook);
  const tried = triedIn(mirror, TRIED.alone);
  const configured = config.webhooks.map(({ key }) => key);
  const heading = {
    node,
    now: timeline.now(),
    time,
    sharedSeq,
    seqOnReturn: lease?.seq ?? 0,
    wasLastJudge,
    tried,
    webhooks: [...config.webhooks, ...saved],
    configured,
  };
  const wasWell = ({ id, isWell, standing }: Monitor): boolean =>
    isWell && standing.settled === 'up' && !(id in downsAlone);
  const alibi = alone && {
    aloneSince: alone.since,
    listeningSince: cycles.observe().unbrokenSince,
    keys: fleet.monitors.filter(wasWell).map(({ spec }) => keyOf(spec)),
  };
  return { pages: inPages(heading, { id, spans, silences: [], alibi }, entries), downsAlone };
}
