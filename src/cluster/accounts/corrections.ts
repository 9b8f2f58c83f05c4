import type { Notice, Opening, Transition } from '../../monitor/transition.js';
import { roleOf, type Delivery, type Role } from '../../notify/backlog.js';
import { isRetold, toIncident, underOpening } from '../../notify/incidents.js';
import type { Outbox } from '../../notify/outbox.js';
import { isRefreshed } from '../../notify/request.js';
import type { Sender } from '../../notify/sender.js';
import { isEnd, openingOf } from '../../notify/wording.js';
import type { IncidentRow, OutboxRow } from '../../store/rows.js';
import type { Entry, Heading } from './account.js';

export interface CorrectionParts {
  readonly outbox: Outbox;
  readonly heading: Heading;
  /** The cluster's latest `seq` before this page of the account. */
  readonly lastSeq: number;
  /** An event that ends an incident which the cluster never had. */
  strayEnd(incident: IncidentRow): Notice;
}

/** What a receiver has open by a node's word, and the event with which that node would have ended it. */
interface Belief {
  readonly open?: IncidentRow | undefined;
  readonly end?: Notice | undefined;
}

/** Brings the cluster's queue for one monitor and one receiver into line with what a node has told that receiver. */
export class Corrections {
  readonly #monitor: number;
  readonly #receiver: string;
  readonly #entry: Entry;
  readonly #parts: CorrectionParts;
  /** What the node had yet to deliver, oldest first. */
  readonly #unsent: readonly OutboxRow[];

  constructor(monitor: number, receiver: string, entry: Entry, parts: CorrectionParts) {
    this.#monitor = monitor;
    this.#receiver = receiver;
    this.#entry = entry;
    this.#parts = parts;
    this.#unsent = entry.waiting.filter((row) => row.receiver === receiver);
  }

  /** For a node that took the queue along. If another has judged since, the last goes again, to be the last word. */
  dropDelivered(): void {
    const { sharedSeq = 0, wasLastJudge } = this.#parts.heading;
    const delivered = this.#queued.filter(({ seq }) => seq <= sharedSeq && seq < this.#firstUnsent);
    this.#drop(wasLastJudge ? delivered : delivered.slice(0, -1));
  }

  /** A database that has gone back in time has events waiting that were delivered since. A node that `isAhead` had them all. */
  dropRestored(isAhead: boolean): void {
    const isDelivered = (delivery: Delivery): boolean => {
      const id = this.#noticeOf(delivery)?.id;
      const isIt = ({ notice }: Transition | OutboxRow): boolean => notice?.id === id;
      return (isAhead || this.#entry.transitions.some(isIt)) && !this.#unsent.some(isIt);
    };
    this.#drop(this.#queued.filter((it) => it.seq <= this.#parts.heading.seqOnReturn && isDelivered(it)));
  }

  /** For a receiver that no other node can speak to. An incident that this one has ended there needs no second end. */
  dropRepeatedEnds(): void {
    const ups = this.#delivered(this.#entry.transitions).filter(({ reason }) => reason === 'up');
    const isRepeated = (notice: Notice | undefined): boolean =>
      notice?.reason === 'removed' && ups.some(({ incident }) => incident === notice.incident);
    // Only at the head of the queue: one that follows a Down there has that to end.
    const firstNeeded = this.#queued.findIndex((delivery) => !isRepeated(this.#noticeOf(delivery)));
    this.#drop(firstNeeded < 0 ? [...this.#queued] : this.#queued.slice(0, firstNeeded));
  }

  /** Of the `news` that the node has delivered, repeats the end of the cluster's incident and the latest change. */
  repeatLastWord(news: readonly Transition[]): void {
    const said = this.#delivered(news);
    // A change of route ends an incident without a transition.
    const stillHolds = (notice: Notice): boolean => isEnd(notice) || notice.incident === this.#nodesIncident?.incident;
    for (const notice of new Set([said.find(isEnd), said.slice(-1).find(stillHolds)])) {
      const row = [this.#clustersIncident, this.#nodesIncident].find((it) => it?.incident === notice?.incident);
      if (notice) this.#add(row ? underOpening(notice, row) : notice);
    }
  }

  /**
   * Ends an incident that only the node has opened, and tells again of the cluster's own if the node has gainsaid it.
   * Say that the cluster has incident 1 open, while the node has sent its Up and then a Down that opened incident 2.
   * The receiver believes in 2, which is stray and gets its end, and then it is told of 1 again.
   */
  setRight(): void {
    if (!this.#sender) return;
    const { open: believed, end } = this.#belief();
    if (believed && this.#unsent.length === 0) this.#parts.outbox.takeOver({ ...believed, monitor: this.#monitor });
    const truth = this.#clustersIncident;
    const isStray = believed !== undefined && this.#isStray(believed, truth);
    if (believed && !isStray && !this.#isInDoubt(believed, truth)) return;

    const hasEndedStray = isStray && this.#endStray(believed, end);
    // After that end, or the node's own Up, the receiver would take the monitor for well.
    if (truth && (hasEndedStray || this.#mayHaveGainsaid(truth))) this.#parts.outbox.tellAgain(truth);
  }

  /** The events of these that open or end an incident, and that the node has delivered. */
  #delivered(transitions: readonly Transition[]): Notice[] {
    return transitions
      .flatMap(({ seq, notice }) => (notice && seq < this.#firstUnsent ? notice : []))
      .filter(({ incident, reason }) => incident && reason !== 'reminder')
      .filter(({ receivers }) => receivers.includes(this.#receiver));
  }

  /** Whether the receiver has an incident open that the cluster would never end. */
  #isStray(believed: IncidentRow, truth: IncidentRow | undefined): boolean {
    const isTheClusters = truth !== undefined && this.#isSame(believed, truth);
    return !isTheClusters && !this.#isOnlyInherited(believed);
  }

  /** The node has ended the cluster's incident for a change of route, and may not have opened it again as the cluster has it. */
  #isInDoubt({ isMisled = false, retoldAs }: IncidentRow, truth: IncidentRow | undefined): boolean {
    const isRetelling = this.#unsent.some(({ notice }) => isRetold(notice));
    return isMisled || isRetelling || (retoldAs !== undefined && retoldAs !== truth?.retoldAs);
  }

  /** Says whether it had to queue the end. */
  #endStray(open: IncidentRow, nodesEnd: Notice | undefined): boolean {
    const { heading, lastSeq } = this.#parts;
    // The receiver may have had that end, and then the node's Down again.
    const queuedEnd = open.retoldAs === undefined ? this.#findQueued('ends', open) : undefined;
    // An end that waited before this page may yet be dropped by the account of a node that sent it too early.
    if (queuedEnd && (queuedEnd.seq > lastSeq || !(this.#receiver in heading.tried))) return false;
    this.#add(nodesEnd ?? this.#noticeOf(queuedEnd) ?? this.#strayEnd(open));
    return true;
  }

  /** The node has spoken of the monitor, and the cluster's Down is not still to come. */
  #mayHaveGainsaid(incident: IncidentRow): boolean {
    const hasSpoken = this.#entry.hasIncident || this.#entry.transitions.some(({ notice }) => notice);
    return hasSpoken && !this.#findQueued('opens', incident);
  }

  /**
   * The incident was the cluster's, and the node has said nothing of it that could outlast another node's end. A receiver
   * that joins an outage's route has it under a `key` of its own, or takes over another's and is told again.
   */
  #isOnlyInherited({ key, incident, retoldAs }: IncidentRow): boolean {
    const { hadBacklog, transitions } = this.#entry;
    const isRepeated = isRefreshed(this.#sender?.webhook.format);
    const isRerouted = key !== incident || retoldAs !== undefined || this.#unsent.length > 0;
    const mayHaveSpoken = hadBacklog || isRepeated || isRerouted || transitions.some(({ notice }) => notice);
    return this.#parts.heading.sharedSeq !== undefined && !mayHaveSpoken;
  }

  /**
   * | what the node had yet to deliver      | what the receiver has open          |
   * | ------------------------------------- | ----------------------------------- |
   * | nothing                               | the node's incident, if it has one  |
   * | a Down that was sent and not answered | that Down's, since it may have come |
   * | first a Down that was never sent      | nothing                             |
   * | first a reminder or an end            | that event's incident               |
   */
  #belief(): Belief {
    const unsent = this.#unsent.flatMap(({ seq, notice }) => (notice?.incident === undefined ? [] : { seq, notice }));
    const first = unsent[0]?.notice;
    if (!first) return { open: this.#nodesIncident };

    const unanswered = this.#parts.heading.tried[this.#receiver] ?? [];
    const unansweredDown = unsent.findLast(({ seq, notice }) => unanswered.includes(seq) && roleOf(notice) === 'opens');
    if (unansweredDown) return this.#beliefFrom(unansweredDown.notice);
    return roleOf(first) === 'opens' ? {} : this.#beliefFrom(first);
  }

  #beliefFrom(event: Notice): Belief {
    const open = { ...toIncident(0, this.#receiver, event, undefined), ...openingOf(event) };
    const endsIt = ({ notice }: OutboxRow): boolean =>
      notice?.incident !== undefined && roleOf(notice) === 'ends' && openingOf(notice).key === open.key;
    return { open, end: this.#unsent.find(endsIt)?.notice };
  }

  /** Alertmanager knows an incident by its labels too, which two nodes' files may give differently. */
  #isSame(left: Opening, right: Opening): boolean {
    const hasLabels = this.#sender?.webhook.format === 'alertmanager';
    const areLabelsSame = left.name === right.name && String(left.tags) === String(right.tags);
    return left.key === right.key && (areLabelsSame || !hasLabels);
  }

  #strayEnd(open: IncidentRow): Notice {
    const stray = { ...open, monitor: this.#monitor, since: undefined };
    return underOpening(this.#parts.strayEnd(stray), stray);
  }

  get #sender(): Sender | undefined {
    return this.#parts.outbox.receivers.get(this.#receiver);
  }

  get #firstUnsent(): number {
    return this.#unsent[0]?.seq ?? Infinity;
  }

  get #nodesIncident(): IncidentRow | undefined {
    return this.#entry.incidents.find(({ receiver }) => receiver === this.#receiver);
  }

  get #clustersIncident(): IncidentRow | undefined {
    return this.#parts.outbox.incidents.find(this.#monitor, this.#receiver);
  }

  get #queued(): readonly Delivery[] {
    return this.#sender?.queue.deliveriesOf(this.#monitor) ?? [];
  }

  #findQueued(role: Role, opening: Opening): Delivery | undefined {
    return this.#queued.findLast((delivery) => {
      const notice = delivery.role === role ? this.#noticeOf(delivery) : undefined;
      return notice !== undefined && this.#isSame(openingOf(notice), opening);
    });
  }

  #noticeOf(delivery: Delivery | undefined): Notice | undefined {
    return delivery && this.#sender?.queue.noticeOf(delivery);
  }

  #add(notice: Notice): void {
    this.#parts.outbox.queue(this.#monitor, this.#receiver, notice);
  }

  #drop(deliveries: readonly Delivery[]): void {
    this.#sender?.queue.remove((delivery) => deliveries.includes(delivery), [this.#monitor]);
  }
}
