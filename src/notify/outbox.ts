import { NONE } from '../common/lists.js';
import { count } from '../common/text.js';
import type { Config, Webhook } from '../config/model.js';
import type { Fleet, Monitor } from '../monitor/monitor.js';
import type { Notice, Transition } from '../monitor/transition.js';
import type { IncidentRow, OutboxRow } from '../store/rows.js';
import type { Store } from '../store/store.js';
import type { Log } from '../system/log.js';
import { isDownToCome } from './hand-over.js';
import { Incidents, toIncident, underOpening } from './incidents.js';
import { OUTBOX_BOUND, type NewDelivery } from './queue.js';
import { Receivers } from './receivers.js';
import { FORMATS } from './request.js';
import { routeOf } from './routes.js';
import type { Sender, SenderParts } from './sender.js';
import { Succession } from './succession.js';

/** What the receivers should come to believe. */
export interface Truth {
  readonly fleet: Pick<Fleet, 'monitors' | 'own' | 'byId'>;
  /** False while its open outage is held back or in doubt. */
  mayTellNewcomers(monitor: Monitor): boolean;
  /** Its open outage, for a receiver that has not heard of it. */
  outageNotice(monitor: Monitor, receiver: string): Notice;
  /** Undefined if its outage is not to be repeated for now. */
  reminder(monitor: Monitor): Notice | undefined;
  removalNotice(incident: IncidentRow): Notice;
}

/** Queues each event for its receivers, and keeps what they believe in step with the truth. */
export class Outbox {
  readonly receivers: Receivers;
  readonly incidents: Incidents;
  readonly #store: Store;
  readonly #truth: Truth;
  readonly #log: Log;
  readonly #succession: Succession;
  /** The monitors about which some receiver may believe the wrong thing. */
  readonly #unreconciled = new Set<number>();
  #dropped = 0;

  constructor(store: Store, truth: Truth, parts: Omit<SenderParts, 'openOutages' | 'onRemoval'>) {
    this.#store = store;
    this.#truth = truth;
    this.#log = parts.log;
    this.incidents = new Incidents(store);
    this.receivers = new Receivers(store, {
      ...parts,
      openOutages: (webhook) => this.#openOutages(webhook),
      onRemoval: (...removal) => this.#succession.mendAfter(...removal),
    });
    this.#succession = new Succession({
      ...{ store, incidents: this.incidents, receivers: this.receivers },
      monitorOf: (id) => truth.fleet.byId(id),
      push: (sender, delivery) => this.#push(sender, delivery, true),
      tell: (monitor, receiver, lastDetail) => this.#tell(monitor, receiver, lastDetail),
      tellAgain: (incident) => this.tellAgain(incident),
    });
  }

  /** Events given up: at the bound, or with a removed webhook. */
  get dropped(): number {
    return this.#dropped;
  }

  /** `stored` are the rows that the last run left in the outbox. */
  configure(
    { webhooks, alikeWebhooks }: Pick<Config, 'webhooks' | 'alikeWebhooks'>,
    stored: Iterable<OutboxRow> = NONE,
  ): void {
    const replacements = this.receivers.configure(webhooks, alikeWebhooks);
    let dropped = this.#restore(stored);
    for (const { monitor } of this.incidents.all()) this.#unreconciled.add(monitor);
    this.#succession.handOver(replacements);
    for (const { queue } of this.receivers.removed) dropped += queue.remove(({ role }) => role !== 'ends').length;
    this.#dropped += dropped;
    if (dropped > 0)
      this.#log.warn(`Dropped ${count(dropped, 'event')} that waited for a webhook which is no longer configured.`);

    const { monitors, own } = this.#truth.fleet;
    for (const list of [monitors, own.values()])
      for (const { id, told } of list) if (told.incident) this.#unreconciled.add(id);
    // Newcomers hear after the next look, which may find that the outage has just ended.
    for (const id of this.#unreconciled) this.#endWrongIncidents(id);
    this.#tidyReceivers();
  }

  /** Queues a transition's notice. While its monitor `isHeld`, a recovery goes only to those who heard of the outage. */
  announce(transition: Transition, isHeld: boolean): void {
    const { seq, notice, monitor } = transition;
    if (!notice) return;
    const isRecovery = notice.reason === 'up' && notice.incident !== undefined;
    const informed = isRecovery ? this.incidents.of(monitor).map(({ receiver }) => receiver) : NONE;
    const own = notice.kind === 'daemon' ? this.#truth.fleet.byId(monitor) : undefined;
    const route = own ? this.#concernedBy(own) : notice.receivers;
    for (const receiver of new Set([...informed, ...(isHeld ? NONE : route)])) {
      const sender = this.receivers.get(receiver);
      if (sender) this.#announceTo(sender, { seq, monitor, notice });
    }
  }

  /**
   * The one comparison of what each receiver believes with the truth. It covers every edit: a changed route, a new or
   * removed receiver, a monitor that leaves or returns. What cannot be settled yet is compared again after each cycle.
   */
  reconcile(): void {
    for (const id of this.#unreconciled) this.reconcileOne(id);
    this.#tidyReceivers();
  }

  /** Passes lastseen's open problems on as receivers fail and return. */
  rerouteProblems(): void {
    for (const { id, spec } of this.#truth.fleet.own.values()) if (spec.kind === 'daemon') this.#tellNewcomers(id);
  }

  /** Says whether the monitor needed it. */
  reconcileOne(id: number): boolean {
    if (!this.#unreconciled.has(id)) return false;
    this.#endWrongIncidents(id);
    if (this.#tellNewcomers(id)) this.#unreconciled.delete(id);
    return true;
  }

  /** Queues an event for one receiver alone. */
  queue(monitor: number, receiver: string, notice: Notice): void {
    const { name } = notice;
    const sender = this.receivers.get(receiver);
    if (sender) this.#push(sender, { seq: this.#store.newSeq(), monitor, notice }, true);
    else
      this.#log.warn(
        { name },
        `A webhook that heard of ${name}'s outage is no longer known. Close its incident by hand.`,
      );
  }

  /** Its receiver may have been told otherwise since, by another node. */
  tellAgain(incident: IncidentRow): void {
    this.incidents.open({ ...incident, isMisled: true });
    this.review(incident.monitor);
  }

  /** Whether the Down that opens it has yet to leave. */
  isDownToCome({ monitor, receiver }: IncidentRow): boolean {
    const sender = this.receivers.get(receiver);
    return sender !== undefined && isDownToCome(monitor, sender, this.incidents);
  }

  /** Another node has opened it. It stands if its receiver is due to hear of that outage, and is told again as the last word. */
  takeOver(row: IncidentRow): void {
    const monitor = this.#truth.fleet.byId(row.monitor);
    const { id, since } = monitor?.told.incident ?? {};
    const isDue = monitor && id === row.incident && this.#concernedBy(monitor).includes(row.receiver);
    if (isDue && !this.incidents.find(row.monitor, row.receiver)) this.tellAgain({ ...row, since });
  }

  /** Has `reconcile` look at the monitor. */
  review(monitor: number): void {
    this.#unreconciled.add(monitor);
  }

  wake(): void {
    for (const sender of this.receivers.all) sender.wake();
  }

  async stop(): Promise<void> {
    await Promise.all([...this.receivers.all].map((sender) => sender.stop()));
  }

  /** Returns how many were for a webhook that is not known. */
  #restore(rows: Iterable<OutboxRow>): number {
    const restored = new Set<Sender>();
    let unknown = 0;
    for (const { notice, ...row } of rows) {
      const sender = this.receivers.get(row.receiver);
      if (sender) restored.add(sender);
      if (sender && notice) sender.queue.restore({ ...row, notice });
      else this.#store.endDelivery(row.seq, row.receiver);
      // Format 1 also kept a row for each change that waited for a cluster's database.
      if (!sender && row.receiver !== 'cluster') unknown++;
    }
    // A request may have been under way at the stop, unless the receiver was refusing.
    for (const sender of restored) sender.hasUnanswered = sender.queue.refused.size === 0;
    return unknown;
  }

  /** The receivers that should have an incident open for it. */
  #concernedBy(monitor: Monitor): readonly string[] {
    return monitor.told.incident ? routeOf(monitor, this.receivers) : NONE;
  }

  #announceTo(sender: Sender, delivery: NewDelivery): void {
    const { monitor, notice } = delivery;
    if (notice.incident === undefined) return this.#queueTransition(sender, delivery, undefined);
    const known = this.incidents.find(monitor, sender.webhook.key);
    if (notice.reason === 'up' && known) this.incidents.close(known);
    if (notice.reason === 'up' || notice.incident === known?.incident)
      return this.#queueTransition(sender, delivery, known);
    // A newcomer must hear of the outage itself, which `reconcile` sees to.
    if (notice.reason === 'reminder') return;
    this.#queueTransition(sender, delivery, this.incidents.open(this.#toIncident(monitor, sender.webhook.key, notice)));
  }

  #toIncident(monitor: number, receiver: string, notice: Notice): IncidentRow {
    return toIncident(monitor, receiver, notice, this.#truth.fleet.byId(monitor)?.told.incident?.since);
  }

  #endWrongIncidents(id: number): void {
    const monitor = this.#truth.fleet.byId(id);
    // Whoever has heard of a problem of lastseen's own gets its end, whichever way the next would go.
    const routed =
      (monitor?.spec.kind === 'daemon' ? this.receivers.keys : monitor && this.#concernedBy(monitor)) ?? NONE;
    const isRight = ({ incident, receiver }: IncidentRow): boolean =>
      incident === monitor?.told.incident?.id && routed.includes(receiver);
    for (const incident of this.incidents.of(id)) {
      if (isRight(incident)) continue;
      this.incidents.close(incident);
      this.queue(id, incident.receiver, underOpening(this.#truth.removalNotice(incident), incident));
    }
  }

  /** Says whether none is left. */
  #tellNewcomers(id: number): boolean {
    const monitor = this.#truth.fleet.byId(id);
    if (!monitor) return true;
    const newcomers = this.#concernedBy(monitor).filter((receiver) => {
      const known = this.incidents.find(id, receiver);
      return !known || known.isMisled;
    });
    if (newcomers.length > 0 && !this.#truth.mayTellNewcomers(monitor)) return false;
    for (const receiver of newcomers) this.#tell(monitor, receiver);
    return true;
  }

  /** `lastDetail` is for a monitor that has not been checked since a restart. */
  #tell(monitor: Monitor, receiver: string, lastDetail?: string): void {
    const notice = this.#truth.outageNotice(monitor, receiver);
    const known = this.incidents.find(monitor.id, receiver);
    const { key, name, tags } = known ?? this.incidents.open(this.#toIncident(monitor.id, receiver, notice));
    if (known) this.incidents.open({ ...known, isMisled: undefined, retoldAs: notice.id });
    this.queue(monitor.id, receiver, { ...notice, detail: notice.detail ?? lastDetail, opening: { key, name, tags } });
  }

  #tidyReceivers(): void {
    const gone = this.receivers.tidy(this.incidents);
    if (gone.length === 0) return;
    for (const incident of this.incidents.all()) if (gone.includes(incident.receiver)) this.incidents.close(incident);
  }

  #queueTransition(sender: Sender, delivery: NewDelivery, incident: IncidentRow | undefined): void {
    if (!FORMATS[sender.webhook.format].isIncidentOnly) return this.#push(sender, delivery, false);
    if (!incident) return;
    const notice = underOpening(delivery.notice, incident);
    this.#push(sender, { ...delivery, notice }, notice !== delivery.notice);
  }

  #push({ queue, webhook }: Sender, delivery: NewDelivery, isOwnNotice: boolean): void {
    const dropped = queue.add(delivery, isOwnNotice);
    if (dropped === 0) return;
    this.#dropped += dropped;
    this.#log.error(
      `More than ${OUTBOX_BOUND} events wait for ${webhook.label}. ${dropped} older ones were dropped, and each monitor's present state is kept.`,
    );
  }

  #openOutages({ key }: Webhook): Notice[] {
    const queue = this.receivers.get(key)?.queue;
    return this.incidents.all().flatMap((incident) => {
      const monitor = incident.receiver === key ? this.#truth.fleet.byId(incident.monitor) : undefined;
      const isUnsent = queue?.deliveriesOf(incident.monitor).some(({ role }) => role === 'opens');
      const reminder = monitor?.told.incident && !isUnsent ? this.#truth.reminder(monitor) : undefined;
      return reminder ? underOpening(reminder, incident) : [];
    });
  }
}
