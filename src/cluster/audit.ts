import { SECOND } from '../common/duration.js';
import { walk } from '../common/lists.js';
import { keyOf, type Monitor } from '../monitor/monitor.js';
import type { Transition } from '../monitor/transition.js';
import { underOpening } from '../notify/incidents.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import { shiftOf, type Entry, type Page } from './account.js';
import { Corrections, type CorrectionParts } from './corrections.js';
import type { Member } from './member.js';
import type { Members } from './members.js';
import type { Mirror } from './mirror.js';
import { failsWithin, fallsIn, partsOf, timeToFind } from './outage.js';

/** Stands for a monitor that is not in force. Its incidents must still be closed. */
const NO_MONITOR = 0;
/** Two nodes' copies of one transition differ by less. */
const SAME_TIME = 5 * SECOND;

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

/** The transitions that come after the monitor's shared history. Undefined if the two histories have parted. */
function newsIn({ transitions, base = '' }: Entry, monitor: Monitor | undefined): readonly Transition[] | undefined {
  const turnId = monitor?.snapshot?.turnId ?? '';
  const known = transitions.findLastIndex(({ snapshot }) => snapshot.turnId === turnId);
  return known >= 0 || base === turnId || turnId === '' ? transitions.slice(known + 1) : undefined;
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
  #firstSeq: number;

  constructor(page: Page, parts: AuditParts) {
    this.#parts = parts;
    this.#page = page;
    this.#shift = shiftOf(page, parts.shared.timeline.now());
    this.#firstSeq = parts.mirror.firstSeq;
    this.#correctionParts = {
      outbox: parts.shared.outbox,
      heading: page,
      lastSeq: parts.mirror.lastSeq,
      strayEnd: (incident) => parts.shared.notices.strayEnd(incident, parts.newId()),
    };
  }

  run(): void {
    const { shared, mirror } = this.#parts;
    const { webhooks, spans = [], silences = [], entries } = this.#page;
    for (const webhook of webhooks) shared.outbox.receivers.addRemoved(webhook);
    for (const [since, until] of spans) mirror.extendSpan(since + this.#shift, until + this.#shift);
    shared.silences.merge(silences);
    const find = this.#finder();
    for (const entry of entries) {
      this.#take({ ...entry, transitions: entry.transitions.map((it) => shifted(it, this.#shift)) }, find(entry));
      shared.cycles.breathe();
    }
    if (this.#page.id) mirror.noteTaken(this.#page.id);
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
      if (known) return known;
      const [kind = ''] = key.split(':');
      if (kind === 'node' || kind === 'daemon') return registry.ownMonitorByKey(key);
      return byKey.get(key) ?? byAddress.get(kind + address);
    };
  }

  /**
   * | the node's history        | the cluster's         | the receivers that the node spoke to                     |
   * | ------------------------- | --------------------- | -------------------------------------------------------- |
   * | has no news               | stays                 | are spared what the node has delivered                   |
   * | has news that stands      | takes the news        | also get what is unsent, and the last word if it crossed |
   * | is contradicted or parted | stays                 | have a stray incident ended, and a true one told again   |
   */
  #take(entry: Entry, monitor: Monitor | undefined): void {
    const { transitions } = entry;
    const { sharedSeq, tried, webhooks, configured, wasLastJudge } = this.#page;
    const [id, isWhole] = [monitor?.id ?? NO_MONITOR, sharedSeq === undefined];
    const news = newsIn(entry, monitor);
    const stands = monitor && news && news.length > 0 && !this.#isContradicted(monitor, entry, news);
    const isOldCopy = !news && this.#parts.mirror.announcement(id, transitions.at(-1)?.snapshot.told.id ?? '');
    const at = (receiver: string): Corrections => new Corrections(id, receiver, entry, this.#correctionParts);

    if (isWhole && monitor?.snapshot?.turnId) this.#takeOlderHistory(monitor, transitions);
    for (const receiver of configured) {
      if (isWhole && news) at(receiver).dropRestored(stands === true);
      else if (wasLastJudge || receiver in tried) at(receiver).dropDelivered();
    }
    if (stands) {
      // The judge may have spoken of it in the same time, and after the node.
      const mayHaveCrossed = (entry.hadBacklog && !wasLastJudge) || entry.base !== monitor.snapshot?.turnId;
      const crossed = new Set([...(mayHaveCrossed ? Object.keys(tried) : []), ...this.#refreshedAt(id)]);
      for (const receiver of crossed) at(receiver).repeatLastWord(news);
      this.#accept(monitor, entry, news);
    }
    // Any receiver may have heard of a whole history.
    const spokenTo = isWhole && !isOldCopy ? webhooks.map(({ key }) => key) : Object.keys(tried);
    for (const receiver of new Set(spokenTo)) at(receiver).setRight();
  }

  /** The receivers to which a judge keeps repeating the monitor's open incident. */
  #refreshedAt(monitor: number): string[] {
    const { incidents, receivers } = this.#parts.shared.outbox;
    const isRefreshed = (receiver: string): boolean => receivers.get(receiver)?.webhook.format === 'alertmanager';
    return incidents
      .of(monitor)
      .map(({ receiver }) => receiver)
      .filter(isRefreshed);
  }

  #takeOlderHistory({ id }: Monitor, transitions: readonly Transition[]): void {
    const { mirror } = this.#parts;
    const before = mirror.firstAt(id) - SAME_TIME;
    const older = transitions.filter(({ at }) => at < before);
    const start = (this.#firstSeq -= older.length);
    older.forEach((transition, index) => mirror.insert({ ...transition, monitor: id, seq: start + index }));
  }

  /** By another node that was running, has heard the monitor since, and has found it Down less often. */
  #isContradicted(monitor: Monitor, { id = 0, downsAlone = 0 }: Entry, news: readonly Transition[]): boolean {
    const { members, lead, shared } = this.#parts;
    const { fleet } = shared;
    const [fall] = fallsIn(news);
    if (!fall) return false;
    const end = news.find(({ at, snapshot }) => at > fall.at && snapshot.settled === 'up')?.at ?? Infinity;
    const hadTimeToFind = ({ startedAt }: Member): boolean => startedAt + lead + 2 * timeToFind(monitor, fleet) < end;
    const foundItLess = ({ report }: Member): boolean => (report?.downsAlone[id] ?? 0) < downsAlone;
    const hasHeardIt = (member: Member): boolean =>
      partsOf(monitor, fleet).some((part) => member.heardAt(part) + lead > fall.at - failsWithin(part));
    const others = members.list.filter(({ name }) => name !== this.#page.node);
    return others.some((other) => hadTimeToFind(other) && foundItLess(other) && hasHeardIt(other));
  }

  #accept(monitor: Monitor, entry: Entry, news: readonly Transition[]): void {
    const { mirror, shared } = this.#parts;
    const { outbox, judge } = shared;
    const [{ id }, { incidents, waiting }] = [monitor, entry];
    const isFirst = monitor.snapshot === undefined;
    const opened = outbox.incidents.of(id);
    for (const transition of news) judge.adopt(monitor, mirror.append({ ...transition, monitor: id }).snapshot);
    for (const row of opened) {
      const ends = ({ notice }: Transition): boolean =>
        notice?.reason === 'up' && notice.receivers.includes(row.receiver);
      if (news.some(ends)) outbox.incidents.close(row);
    }
    for (const { since, ...row } of incidents) {
      if (!outbox.incidents.find(id, row.receiver))
        outbox.incidents.open({ ...row, monitor: id, since: since && since + this.#shift });
    }
    for (const { seq, receiver, notice } of waiting) {
      const format = outbox.receivers.get(receiver)?.webhook.format;
      // The ledger has no receipts from Alertmanager, nor for the events that PagerDuty does not get.
      const isDone = format === 'alertmanager' || (format === 'pagerduty' && !notice?.incident);
      const isNews = isFirst || seq >= (news[0]?.seq ?? 0);
      if (!notice || !isNews || (this.#page.isLedger && isDone)) continue;
      // The cluster may have opened the same incident under another name or other tags.
      const row = opened.find((it) => it.receiver === receiver && it.incident === notice.incident);
      outbox.queue(id, receiver, row ? underOpening({ ...notice, opening: undefined }, row) : notice);
    }
    outbox.review(id);
  }
}
