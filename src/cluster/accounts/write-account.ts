import { append } from '../../common/lists.js';
import type { Webhook } from '../../config/model.js';
import { keyOf } from '../../monitor/monitor.js';
import type { Transition } from '../../monitor/transition.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import { listeningSince, mergeSpans, type Span } from '../../store/history.js';
import { BEFORE_ALL, type OutboxRow } from '../../store/rows.js';
import { HISTORY, type Reading, type Row } from '../database/database.js';
import type { Mirror } from '../mirror.js';
import { TRIED, triedIn } from '../sending/tried.js';
import { inPages, type Entry, type Heading, type Lapses } from './account.js';
import { gapsIn } from './alibi.js';
import { OwnAlibis } from './own-alibis.js';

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

  const gaps = gapsIn(mergeSpans(spans).map(([since, until]): Span => [since + shift, until + shift]));
  const alibis = alone && new OwnAlibis(shared, { node, since: alone.since, shift, histories, bases });
  const toEntry = (id: number): Entry => {
    const monitor = fleet.byId(id);
    return {
      id,
      key: monitor ? keyOf(monitor.spec) : '',
      address: monitor && 'address' in monitor.spec ? monitor.spec.address : undefined,
      base: bases.get(id)?.turnId,
      hasIncident: Boolean((monitor ?? bases.get(id))?.told.incident),
      hadBacklog: backlog.has(id),
      alibi: monitor && alibis?.of(monitor),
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
  return { pages, lapses: alibis?.allLapses() };
}
