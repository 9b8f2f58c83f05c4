import { append } from '../common/lists.js';
import type { Webhook } from '../config/model.js';
import { keyOf, type Monitor } from '../monitor/monitor.js';
import type { Silence } from '../monitor/silences.js';
import type { Snapshot, Transition } from '../monitor/transition.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import { listeningSince, mergeSpans, type Change, type Span } from '../store/history.js';
import { BEFORE_ALL, type IncidentRow, type OutboxRow } from '../store/rows.js';
import { gapsIn, lapsesIn, leavesOf, type Alibi } from './alibi.js';
import { TRIED, triedIn, type Tried } from './courier.js';
import { HISTORY, type Reading, type Row } from './database.js';
import type { Mirror } from './mirror.js';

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
  /** Only from a node that was alone, and on the cluster's clock. */
  readonly alibi?: Alibi | undefined;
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
  /** When it lost the database, and when it was not listening, on the cluster's clock. */
  readonly alone?: { readonly since: number; readonly afterSeq: number; readonly gaps: readonly Span[] } | undefined;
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

/** By id: when a node that was alone found each monitor Down or could not tell, on the cluster's clock. */
export type Lapses = Readonly<Record<string, readonly Span[]>>;

/** Only on the last page. */
interface Extras {
  readonly id: string;
  readonly spans: readonly Span[];
  readonly silences: readonly Silence[];
}

export type Page = Heading & Partial<Extras> & { readonly entries: readonly Entry[] };

const PAGE_SIZE = 2000;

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

function byMonitor<Item extends { readonly monitor: number }>(rows: Iterable<Item>): Map<number, Item[]> {
  const lists = new Map<number, Item[]>();
  for (const row of rows) append(lists, row.monitor, row);
  return lists;
}

export interface Occasion extends Pick<Heading, 'node' | 'time' | 'wasLastJudge'> {
  readonly id: string;
  /** Whether the account has all the history, and not only what came after the bookmark. */
  readonly isWhole: boolean;
}

function bodiesIn<Body>(rows: readonly Row[], prefix: string): Body[] {
  return rows.flatMap(([key, body]) => (key.startsWith(prefix) && body ? (JSON.parse(body) as Body) : []));
}

/** The monitors that the cluster has found Down since the bookmark, and those with events waiting that are not such news. */
function newsIn(rows: readonly Row[]): { fallen: number[]; backlog: number[] } {
  const transitions = bodiesIn<Transition>(rows, HISTORY);
  const seqs = new Set(transitions.map(({ seq }) => seq));
  return {
    fallen: transitions.flatMap(({ monitor, state }) => (state === 'down' ? monitor : [])),
    backlog: bodiesIn<OutboxRow>(rows, 'delivery:').flatMap(({ monitor, seq }) => (seqs.has(seq) ? [] : monitor)),
  };
}

function stateIn(snapshot: Snapshot | undefined): Change[1] {
  return !snapshot || snapshot.isCovered ? 'unknown' : snapshot.settled;
}

/** A group's is that of the member which is Up and has been quiet for longest. A node vouches for itself. */
function lastSignOf(monitor: Monitor, { fleet, evidence, timeline }: Pipeline, node: string | undefined): number {
  if (monitor.spec.kind === 'node') return monitor.spec.name === node ? timeline.now() : 0;
  const leaves = leavesOf(monitor, fleet).filter((leaf) => leaf === monitor || stateIn(leaf.snapshot) === 'up');
  const oldest = leaves.reduce((least, { index }) => Math.min(least, evidence.heardAt(index)), Infinity);
  return Number.isFinite(oldest) ? oldest : 0;
}

/** The reading's `rows` may show as waiting what this node has delivered, and as Down what it has found Up. */
export function writeAccount(
  mirror: Mirror,
  shared: Pipeline,
  { id, node, time, isWhole, wasLastJudge }: Occasion,
  { rows, lease }: Reading,
): { pages: Iterable<string>; lapses: Lapses | undefined } {
  const { fleet, timeline, committer, config } = shared;
  const { bookmark } = mirror;
  const [now, sharedSeq] = [timeline.now(), isWhole ? undefined : bookmark?.seq];
  const shift = time - now;
  const alone = mirror.getJson('alone') as { since: number; backlog: number[] } | undefined;
  const news = newsIn(isWhole ? [] : rows);
  const backlog = new Set([...(alone?.backlog ?? []), ...news.backlog]);
  const histories = byMonitor(mirror.transitionsAfter(sharedSeq ?? BEFORE_ALL));
  const [incidents, waiting] = [byMonitor(mirror.incidents()), byMonitor([...mirror.outbox()].sort(bySeq))];
  const ids = [...new Set([...histories.keys(), ...incidents.keys(), ...waiting.keys(), ...backlog, ...news.fallen])];
  const bases = new Map(mirror.snapshots(ids, sharedSeq ?? BEFORE_ALL));
  const spans = [...listeningSince(mirror, isWhole ? 0 : (alone?.since ?? now)), committer.currentSpan];

  const lapsesOf = ({ id, snapshot }: Monitor): Span[] => {
    const changes = (histories.get(id) ?? []).map(({ at, state }): Change => [at + shift, state]);
    const lapses = lapsesIn([[0, stateIn(changes.length > 0 ? bases.get(id) : snapshot)], ...changes]);
    return lapses.filter(([, until]) => until > (alone?.since ?? now) + shift);
  };
  const gaps = gapsIn(mergeSpans(spans).map(([since, until]): Span => [since + shift, until + shift]));
  const alibiOf = (monitor: Monitor): Alibi => ({
    heardAt: lastSignOf(monitor, shared, node) + shift,
    lapses: lapsesOf(monitor),
  });
  const toEntry = (id: number): Entry => {
    const monitor = fleet.byId(id);
    return {
      id,
      key: monitor ? keyOf(monitor.spec) : '',
      address: monitor && 'address' in monitor.spec ? monitor.spec.address : undefined,
      base: bases.get(id)?.turnId,
      hasIncident: Boolean(monitor?.told.incident),
      hadBacklog: backlog.has(id),
      alibi: alone && monitor && alibiOf(monitor),
      transitions: histories.get(id) ?? [],
      incidents: incidents.get(id) ?? [],
      waiting: waiting.get(id) ?? [],
    };
  };
  // A single receiver's own problems stay with the node.
  const kept = ids.filter((id) => bookmark !== undefined || fleet.byId(id)?.spec.kind !== 'daemon');
  const saved = (mirror.getSealed('webhooks') as { webhook: Webhook }[]).map(({ webhook }) => webhook);
  const heading = {
    ...{ node, now, time, sharedSeq, wasLastJudge },
    alone: alone && bookmark && { since: alone.since + shift, afterSeq: bookmark.seq, gaps },
    seqOnReturn: lease?.seq ?? 0,
    tried: triedIn(mirror, TRIED.alone),
    webhooks: [...config.webhooks, ...saved],
    configured: config.webhooks.map(({ key }) => key),
  };
  // Until it has joined, its silences are not on the cluster's clock.
  const pages = inPages(heading, { id, spans, silences: bookmark ? shared.silences.all : [] }, kept.map(toEntry));
  const lapsed = fleet.monitors.filter(
    ({ id, snapshot }) => histories.has(id) || (snapshot && stateIn(snapshot) !== 'up'),
  );
  return {
    pages,
    lapses: alone && Object.fromEntries(lapsed.map((it) => [it.id, lapsesOf(it)])),
  };
}
