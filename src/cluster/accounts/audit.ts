import { walk } from '../../common/lists.js';
import { keyOf, type Monitor } from '../../monitor/monitor.js';
import type { Notice, Transition } from '../../monitor/transition.js';
import { isRetold, underOpening } from '../../notify/incidents.js';
import { isRefreshed } from '../../notify/request.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import type { Members } from '../evidence/members.js';
import type { Mirror } from '../mirror.js';
import { noteSentAlone } from '../sending/tried.js';
import type { Entry, Page } from './account.js';
import { adoptAnnouncement, adoptHistory, adoptOlderHistory } from './adoption.js';
import { Corrections, type CorrectionParts } from './corrections.js';
import { holdUnsentToSilences } from './judges-unsent.js';
import { falseFallsIn } from './refutation.js';
import { Retraction } from './retraction.js';
import { underSilences } from './unseen-silences.js';

/** Stands for a monitor that is not in force. Its incidents must still be closed. */
const NO_MONITOR = 0;

export interface AuditParts {
  readonly shared: Pipeline;
  readonly mirror: Mirror;
  readonly members: Members;
  /** How far the cluster's time is ahead of the members'. */
  readonly lead: number;
  newId(): string;
}

function shifted(transition: Transition, by: number): Transition {
  const { since, told, changes } = transition.snapshot;
  const incident = told.incident && { ...told.incident, since: told.incident.since + by };
  const times = { since: since === undefined ? since : since + by, changes: changes?.map((at) => at + by) };
  const snapshot = { ...transition.snapshot, ...times, told: { ...told, at: told.at + by, incident } };
  return { ...transition, at: transition.at + by, snapshot };
}

/**
 * The transitions that come after the monitor's shared history, up to the last change before a Down that was false.
 * Undefined if the two histories have parted.
 */
function newsIn(
  entry: Entry,
  monitor: Monitor | undefined,
  falseFalls: readonly Transition[],
): Transition[] | undefined {
  const { transitions, base = '' } = entry;
  const turnId = monitor?.snapshot?.turnId ?? '';
  const known = transitions.findLastIndex(({ snapshot }) => snapshot.turnId === turnId);
  if (known < 0 && base !== turnId && turnId !== '') return undefined;
  const news = transitions.slice(known + 1);
  const firstFalse = news.findIndex(({ seq }) => falseFalls.some((it) => it.seq === seq));
  if (firstFalse < 0) return news;
  const isChange = ({ snapshot }: Transition, index: number): boolean =>
    index < firstFalse && snapshot.turnId !== (news[index - 1]?.snapshot.turnId ?? turnId);
  return news.slice(0, news.findLastIndex(isChange) + 1);
}

/** Nodes that rename one monitor differently make two of it, and the one with this node's name may be the new one. */
function splitFrom(known: Monitor, namesake: Monitor | undefined, address: string | undefined): Monitor | undefined {
  const isNew = namesake && !namesake.snapshot && 'address' in namesake.spec && namesake.spec.address === address;
  return isNew && !known.told.incident ? namesake : undefined;
}

/**
 * The judge's look at one page of an account. A monitor's history stands if it goes on from the shared one, and no other
 * node contradicts it. Either way, each receiver that the node spoke to is left believing what the cluster does.
 */
export class Audit {
  readonly #parts: AuditParts;
  readonly #page: Page;
  readonly #shift: number;
  readonly #correctionParts: CorrectionParts;
  /** The receivers that the node has spoken to, and no other node can. */
  readonly #exclusiveReceivers: readonly string[];
  #firstSeq: number;

  constructor(page: Page, parts: AuditParts) {
    this.#parts = parts;
    this.#page = page;
    this.#shift = Math.min(page.time, parts.shared.timeline.now()) - page.now;
    this.#firstSeq = parts.mirror.firstSeq;
    const ofOthers = parts.members.webhooksBesides(page.node);
    this.#exclusiveReceivers = Object.keys(page.tried).filter((key) => !ofOthers.includes(key));
    this.#correctionParts = {
      outbox: parts.shared.outbox,
      heading: page,
      lastSeq: parts.mirror.lastSeq,
      strayEnd: (incident) => parts.shared.notices.strayEnd(incident, parts.newId()),
    };
  }

  /** Returns how many monitors had a Down of the cluster's taken back. */
  run(): number {
    const { shared, mirror } = this.#parts;
    const { webhooks, spans = [], silences = [], entries } = this.#page;
    for (const webhook of webhooks) shared.outbox.receivers.addRemoved(webhook);
    shared.silences.merge(silences);
    const find = this.#finder();
    const retraction = new Retraction(this.#page, this.#parts);
    let retracted = 0;
    for (const written of entries) {
      const entry = { ...written, transitions: written.transitions.map((it) => shifted(it, this.#shift)) };
      const monitor = find(entry);
      // Each side is held against the other as it was, before either is changed.
      const falseFalls = monitor ? falseFallsIn(entry, monitor, this.#page, this.#parts) : [];
      if (monitor && retraction.takeBack(monitor, entry)) retracted++;
      this.#take(monitor ? underSilences(entry, monitor, this.#page, shared) : entry, monitor, falseFalls);
      shared.cycles.breathe();
    }
    if (this.#page.alone && silences.length > 0) holdUnsentToSilences(this.#parts);
    for (const [since, until] of spans) mirror.extendSpan(since + this.#shift, until + this.#shift);
    this.#noteSentAlone();
    if (this.#page.id) mirror.noteTaken(this.#page.id);
    return retracted;
  }

  /** Where the node has spoken, neither what it had nor what has now been queued for it can pass for unsent. */
  #noteSentAlone(): void {
    const [{ mirror }, { lastSeq }] = [this.#parts, this.#correctionParts];
    const { tried, sharedSeq = lastSeq } = this.#page;
    noteSentAlone(mirror, Object.keys(tried), [
      [0, sharedSeq],
      [lastSeq + 1, mirror.lastSeq],
    ]);
  }

  #finder(): (entry: Entry) => Monitor | undefined {
    const { fleet, registry, cycles } = this.#parts.shared;
    const { rollout } = this.#parts.members;
    const [byKey, byAddress] = [new Map<string, Monitor>(), new Map<string, Monitor>()];
    walk(fleet.monitors, cycles.breathe, (monitor) => {
      const { spec } = monitor;
      byKey.set(keyOf(spec), monitor);
      if ('address' in spec && rollout.isAdded(spec)) byAddress.set(spec.kind + spec.address, monitor);
    });
    return ({ id = 0, base, key, address }) => {
      // A monitor that had a shared history has the cluster's id, whatever a node has called it since.
      const known = base === undefined ? undefined : fleet.byId(id);
      if (known) return splitFrom(known, byKey.get(key), address) ?? known;
      const [kind = ''] = key.split(':');
      if (kind === 'node' || kind === 'daemon') return registry.ownMonitorByKey(key);
      // A group that had its name to itself at that node may share it with another site's here.
      const namesake = byKey.get(`${key}#${address}`) ?? byKey.get(key);
      // One that the cluster knew and has removed is not another site's at its address.
      return namesake ?? (base === undefined ? byAddress.get(kind + address) : undefined);
    };
  }

  /**
   * | the node's history        | the cluster's         | the receivers that the node spoke to                     |
   * | ------------------------- | --------------------- | -------------------------------------------------------- |
   * | has no news               | stays                 | are spared what the node has delivered                   |
   * | has news that stands      | takes the news        | also get what is unsent, and the last word if it crossed |
   * | is contradicted or parted | stays                 | have a stray incident ended, and a true one told again   |
   */
  #take(entry: Entry, monitor: Monitor | undefined, falseFalls: readonly Transition[]): void {
    const id = monitor?.id ?? NO_MONITOR;
    const news = newsIn(entry, monitor, falseFalls);
    const hasParted = news === undefined;
    const spokenTo = this.#spokenTo(entry, id, hasParted);
    const at = (receiver: string): Corrections => new Corrections(id, receiver, entry, this.#correctionParts);

    if (this.#isWhole && monitor?.snapshot?.turnId)
      this.#firstSeq -= adoptOlderHistory(monitor, entry.transitions, this.#firstSeq, this.#parts);
    this.#dropWhatNodeHasSent(at, monitor, news);
    if (monitor && news && news.length > 0) {
      for (const receiver of this.#crossedAt(monitor, entry)) at(receiver).repeatLastWord(news);
      this.#adopt(monitor, entry, news, falseFalls.length > 0);
    } else if (monitor && hasParted && !this.#isWhole) adoptAnnouncement(monitor, entry, this.#parts);
    for (const receiver of spokenTo) at(receiver).setRight();
  }

  /** The cluster's outbox may still have it: as the node left it, or as a restored database has brought it back. */
  #dropWhatNodeHasSent(
    at: (receiver: string) => Corrections,
    monitor: Monitor | undefined,
    news: readonly Transition[] | undefined,
  ): void {
    const { configured, wasLastJudge, tried } = this.#page;
    for (const receiver of configured) {
      if (this.#isWhole && news) at(receiver).dropRestored(monitor !== undefined && news.length > 0);
      else if (wasLastJudge || receiver in tried) at(receiver).dropDelivered();
    }
    for (const receiver of this.#exclusiveReceivers) at(receiver).dropRepeatedEnds();
  }

  /** The account has all the node's history: it is new to the cluster, or the database has gone back in time. */
  get #isWhole(): boolean {
    return this.#page.sharedSeq === undefined;
  }

  /** Any receiver may have heard of a whole history, unless that is only an old copy of the cluster's own. */
  #spokenTo({ transitions }: Entry, monitor: number, hasParted: boolean): Set<string> {
    const { webhooks, tried } = this.#page;
    const lastTold = transitions.at(-1)?.snapshot.told.id ?? '';
    const isOldCopy = hasParted && this.#parts.mirror.announcement(monitor, lastTold);
    return new Set(this.#isWhole && !isOldCopy ? webhooks.map(({ key }) => key) : Object.keys(tried));
  }

  /** The receivers at which the judge's word on the monitor may have come, or may yet come, after the node's. */
  #crossedAt({ id, snapshot }: Monitor, { hadBacklog, base }: Entry): Set<string> {
    const { tried, wasLastJudge } = this.#page;
    const hasJudgeSpoken = (hadBacklog && !wasLastJudge) || base !== snapshot?.turnId;
    return new Set([...(hasJudgeSpoken ? Object.keys(tried) : []), ...this.#stillToHear(id)]);
  }

  /** `isCutShort` if the `news` stops before a false Down. */
  #adopt(monitor: Monitor, entry: Entry, news: readonly Transition[], isCutShort: boolean): void {
    const isFirst = monitor.snapshot === undefined;
    adoptHistory(monitor, isCutShort ? { ...entry, transitions: news } : entry, news, this.#page, this.#parts);
    this.#adoptEvents(monitor, entry, news, isFirst);
  }

  /** The receivers for which the cluster has an event of the monitor waiting, or keeps repeating its open incident. */
  #stillToHear(monitor: number): string[] {
    const { incidents, receivers } = this.#parts.shared.outbox;
    return [...receivers.all].flatMap(({ queue, webhook: { key, format } }) => {
      const isRepeated = isRefreshed(format) && incidents.find(monitor, key) !== undefined;
      return isRepeated || queue.deliveriesOf(monitor).length > 0 ? key : [];
    });
  }

  /** Takes over the incidents and unsent events that go with the `news`. */
  #adoptEvents(monitor: Monitor, entry: Entry, news: readonly Transition[], isFirst: boolean): void {
    const { outbox } = this.#parts.shared;
    const [{ id }, { incidents, waiting }] = [monitor, entry];
    const opened = outbox.incidents.of(id);
    const last = news.at(-1);
    const isAll = last === entry.transitions.at(-1);
    for (const row of opened) {
      const up = news.find(({ notice }) => notice?.reason === 'up')?.notice;
      if (!up) continue;
      outbox.incidents.close(row);
      // The node's file may lack this webhook.
      if (!up.receivers.includes(row.receiver)) {
        outbox.queue(id, row.receiver, underOpening({ ...up, opening: undefined }, row));
        continue;
      }
      const { queue } = outbox.receivers.get(row.receiver) ?? {};
      // One that a change of route has queued would follow the node's Up.
      const hasHeardEnd = !waiting.some(({ receiver }) => receiver === row.receiver);
      const isObsolete = (notice: Notice | undefined): boolean =>
        notice?.reason === 'reminder' || (hasHeardEnd && isRetold(notice));
      queue?.remove((delivery) => isObsolete(queue.noticeOf(delivery)), [id]);
    }
    for (const { since, ...row } of isAll ? incidents : []) {
      if (!outbox.incidents.find(id, row.receiver))
        outbox.incidents.open({ ...row, monitor: id, since: since && since + this.#shift });
    }
    for (const { seq, receiver, notice } of waiting) {
      const format = outbox.receivers.get(receiver)?.webhook.format;
      // The ledger has no receipts from Alertmanager, nor for the events that PagerDuty does not get.
      const isDone = format === 'alertmanager' || (format === 'pagerduty' && !notice?.incident);
      const isNews = (isFirst || seq >= (news[0]?.seq ?? 0)) && (isAll || seq <= (last?.seq ?? 0));
      if (!notice || !isNews || (this.#page.isLedger && isDone)) continue;
      // The cluster may have opened the same incident under another name or other tags.
      const row = opened.find((it) => it.receiver === receiver && it.incident === notice.incident);
      outbox.queue(id, receiver, row ? underOpening({ ...notice, opening: undefined }, row) : notice);
    }
    outbox.review(id);
  }
}
