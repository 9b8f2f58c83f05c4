import { SECOND } from '../common/duration.js';
import { keyOf, type Monitor } from '../monitor/monitor.js';
import type { Notice, Transition } from '../monitor/transition.js';
import { roleOf, type Delivery, type Role } from '../notify/backlog.js';
import { toIncident, underOpening } from '../notify/incidents.js';
import { isEnd, openingOf } from '../notify/wording.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import type { IncidentRow } from '../store/rows.js';
import { fallsIn, type Entry, type Page } from './account.js';
import type { Member } from './member.js';
import type { Members } from './members.js';
import type { Mirror } from './mirror.js';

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

/** How long before a Down the monitor's last sign of life must lie. */
function failsWithin({ spec }: Monitor): number {
  if (spec.kind === 'target') return spec.policy.downThreshold * spec.period + spec.probe.timeout;
  return spec.kind === 'peer' ? spec.timeout : 0;
}

function shifted(transition: Transition, by: number): Transition {
  const { since, told, changes } = transition.snapshot;
  const incident = told.incident && { ...told.incident, since: told.incident.since + by };
  const times = { since: since === undefined ? since : since + by, changes: changes?.map((at) => at + by) };
  const snapshot = { ...transition.snapshot, ...times, told: { ...told, at: told.at + by, incident } };
  return { ...transition, at: transition.at + by, snapshot };
}

/**
 * The judge's look at one page of an account. A monitor's history stands if it goes on from the shared one, and no other
 * node contradicts it. Either way, each receiver that the node spoke to is left believing what the cluster does.
 */
export class Audit {
  readonly #parts: AuditParts;
  readonly #page: Page;
  readonly #shift: number;
  readonly #lastSeq: number;
  #firstSeq: number;

  constructor(page: Page, parts: AuditParts) {
    this.#parts = parts;
    this.#page = page;
    this.#shift = Math.min(page.time, parts.shared.timeline.now()) - page.now;
    this.#firstSeq = parts.mirror.firstSeq;
    this.#lastSeq = parts.mirror.lastSeq;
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
    const { fleet, registry } = this.#parts.shared;
    const byKey = new Map(fleet.monitors.map((monitor) => [keyOf(monitor.spec), monitor]));
    const { rollout } = this.#parts.members;
    // As between two files, an address alone identifies only a peer, or a monitor that has just been renamed.
    const byAddress = new Map<string, Monitor>();
    for (const monitor of fleet.monitors) {
      const { spec } = monitor;
      if ('address' in spec && (spec.kind === 'peer' || rollout.isAdded(spec)))
        byAddress.set(spec.kind + spec.address, monitor);
    }
    return ({ key, address }) => {
      const [kind = ''] = key.split(':');
      if (kind === 'node' || kind === 'daemon') return registry.ownMonitorByKey(key);
      return byKey.get(key) ?? byAddress.get(kind + address);
    };
  }

  #take(entry: Entry, monitor: Monitor | undefined): void {
    const { transitions, base } = entry;
    const { sharedSeq, tried, webhooks, configured, wasLastJudge } = this.#page;
    const turnId = monitor?.snapshot?.turnId ?? '';
    const known = transitions.findLastIndex(({ snapshot }) => snapshot.turnId === turnId);
    const goesOn = known >= 0 || (base ?? '') === turnId || turnId === '';
    const news = goesOn ? transitions.slice(known + 1) : [];
    const id = monitor?.id ?? NO_MONITOR;
    const isBehind = !goesOn && this.#parts.mirror.announcement(id, transitions.at(-1)?.snapshot.told.id ?? '');

    const isWhole = sharedSeq === undefined;
    const stands = monitor !== undefined && news.length > 0 && !this.#isContradicted(monitor, entry, news);

    if (monitor && isWhole && turnId !== '') this.#takeOlderHistory(monitor, transitions);
    for (const receiver of configured) {
      if (isWhole && goesOn) this.#dropRestored(id, receiver, entry, stands);
      else if (wasLastJudge || receiver in tried) this.#dropDelivered(id, receiver, entry);
    }
    if (monitor && stands) this.#accept(monitor, entry, news);
    // Of a whole history that is not simply an old copy, any receiver may have heard.
    const spokenTo = isWhole && !isBehind ? webhooks.map(({ key }) => key) : Object.keys(tried);
    for (const receiver of new Set(spokenTo)) this.#setRight(id, receiver, entry);
  }

  #takeOlderHistory({ id }: Monitor, transitions: readonly Transition[]): void {
    const { mirror } = this.#parts;
    const before = mirror.firstAt(id) - SAME_TIME;
    const older = transitions.filter(({ at }) => at < before);
    const start = (this.#firstSeq -= older.length);
    older.forEach((transition, index) => mirror.insert({ ...transition, monitor: id, seq: start + index }));
  }

  /** If another node has judged meanwhile, the last of them goes again, since that may have sent an earlier one after it. */
  #dropDelivered(monitor: number, receiver: string, { waiting }: Entry): void {
    const queue = this.#parts.shared.outbox.receivers.get(receiver)?.queue;
    const firstWaiting = waiting.find((row) => row.receiver === receiver)?.seq ?? Infinity;
    const upTo = Math.min(firstWaiting - 1, this.#page.sharedSeq ?? 0);
    const last = queue?.deliveriesOf(monitor).findLast(({ seq }) => seq <= upTo);
    const isDropped = ({ seq }: Delivery): boolean => (this.#page.wasLastJudge ? seq <= upTo : seq < (last?.seq ?? 0));
    queue?.remove(isDropped, [monitor]);
  }

  /** A database that has gone back in time has events waiting that were delivered since. A node that `isAhead` had them all. */
  #dropRestored(monitor: number, receiver: string, { transitions, waiting }: Entry, isAhead: boolean): void {
    const queue = this.#parts.shared.outbox.receivers.get(receiver)?.queue;
    const isDelivered = (delivery: Delivery): boolean => {
      const id = queue?.noticeOf(delivery)?.id;
      const hadIt = isAhead || transitions.some(({ notice }) => notice?.id === id);
      return hadIt && !waiting.some((row) => row.receiver === receiver && row.notice?.id === id);
    };
    queue?.remove(isDelivered, [monitor]);
  }

  /** By a node that was running, has heard the monitor since, and has found it Down less often. */
  #isContradicted(monitor: Monitor, { key, downsAlone = 0 }: Entry, news: readonly Transition[]): boolean {
    const { members, lead } = this.#parts;
    const [fall] = fallsIn(news);
    if (!fall) return false;
    const end = news.find(({ at, snapshot }) => at > fall.at && snapshot.settled === 'up')?.at ?? Infinity;
    const leaves = this.#leavesOf(monitor);
    const contradicts = (member: Member): boolean =>
      member.startedAt + lead < end &&
      (member.report?.downsAlone[key] ?? 0) < downsAlone &&
      leaves.some((leaf) => member.heardAt(leaf) + lead > fall.at - failsWithin(leaf));
    return members.list.some(contradicts);
  }

  #leavesOf(monitor: Monitor): Monitor[] {
    const { monitors } = this.#parts.shared.fleet;
    const found = new Set([monitor]);
    for (const { spec } of found)
      for (const index of spec.kind === 'group' ? spec.members : []) found.add(monitors[index] ?? monitor);
    return [...found];
  }

  #accept(monitor: Monitor, entry: Entry, news: readonly Transition[]): void {
    const { mirror, shared } = this.#parts;
    const { outbox, judge } = shared;
    const [{ id }, { incidents, waiting }] = [monitor, entry];
    const isFirst = monitor.snapshot === undefined;
    // The judge may have spoken of it in the same time, and after the node.
    const mayHaveCrossed = (entry.hadBacklog && !this.#page.wasLastJudge) || entry.base !== monitor.snapshot?.turnId;
    for (const receiver of mayHaveCrossed ? Object.keys(this.#page.tried) : [])
      this.#repeatLastWord(id, receiver, entry, news);
    for (const transition of news) judge.adopt(monitor, mirror.append({ ...transition, monitor: id }).snapshot);
    for (const row of outbox.incidents.of(id)) {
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
      if (notice && isNews && !(this.#page.isLedger && isDone)) outbox.queue(id, receiver, notice);
    }
    outbox.review(id);
  }

  /** Repeats the end of the cluster's incident and the latest change, as far as the node has delivered them. */
  #repeatLastWord(monitor: number, receiver: string, entry: Entry, news: readonly Transition[]): void {
    const { outbox } = this.#parts.shared;
    const firstWaiting = entry.waiting.find((row) => row.receiver === receiver)?.seq ?? Infinity;
    const said = news.flatMap(({ seq, notice }) =>
      seq < firstWaiting && notice?.incident && notice.reason !== 'reminder' && notice.receivers.includes(receiver)
        ? notice
        : [],
    );
    const rows = [outbox.incidents.find(monitor, receiver), ...entry.incidents];
    for (const notice of new Set([said.find(isEnd), said.at(-1)])) {
      const row = rows.find((it) => it?.receiver === receiver && it.incident === notice?.incident);
      if (notice) outbox.queue(monitor, receiver, row ? underOpening(notice, row) : notice);
    }
  }

  /** What the receiver has open by the node's word, and the event with which the node would have ended that. */
  #beliefOf(receiver: string, { incidents, waiting }: Entry): { open?: IncidentRow; end?: Notice | undefined } {
    const unsent = waiting.filter((row) => row.receiver === receiver && row.notice?.incident !== undefined);
    const mayHaveArrived = this.#page.tried[receiver] ?? [];
    // One that opens nothing shows what is open already.
    const next =
      unsent.findLast(({ seq, notice }) => mayHaveArrived.includes(seq) && roleOf(notice as Notice) === 'opens') ??
      unsent[0];
    if (!next?.notice) return { open: incidents.find((row) => row.receiver === receiver) };
    if (roleOf(next.notice) === 'opens' && !mayHaveArrived.includes(next.seq)) return {};
    const open = { ...toIncident(0, receiver, next.notice, undefined), ...openingOf(next.notice) };
    const end = unsent.find(({ notice }) => notice && roleOf(notice) === 'ends' && openingOf(notice).key === open.key);
    return { open, end: end?.notice };
  }

  #setRight(monitor: number, receiver: string, entry: Entry): void {
    const { outbox, notices } = this.#parts.shared;
    const queue = outbox.receivers.get(receiver)?.queue;
    const { open, end } = this.#beliefOf(receiver, entry);
    const incident = outbox.incidents.find(monitor, receiver);
    if (!queue || (open && open.key === incident?.key)) return;
    const waiting = (role: Role, key: string): { seq: number; notice: Notice } | undefined =>
      queue
        .deliveriesOf(monitor)
        .flatMap((delivery) => {
          const notice = delivery.role === role ? queue.noticeOf(delivery) : undefined;
          return notice && openingOf(notice).key === key ? { seq: delivery.seq, notice } : [];
        })
        .at(-1);
    // An end that waited before this page may yet be dropped by the account of a node that sent it too early.
    const ending = open && waiting('ends', open.key);
    const isEnding = ending && (ending.seq > this.#lastSeq || !(receiver in this.#page.tried));
    const isStray = open !== undefined && !isEnding;
    if (isStray) {
      const stray = { ...open, monitor, since: undefined };
      const known = end ?? ending?.notice;
      outbox.queue(monitor, receiver, known ?? underOpening(notices.strayEnd(stray, this.#parts.newId()), stray));
    }
    const hasSpoken = entry.hasIncident || entry.transitions.some(({ notice }) => notice);
    if (incident && (isStray || (hasSpoken && !waiting('opens', incident.key)))) outbox.tellAgain(incident);
  }
}
