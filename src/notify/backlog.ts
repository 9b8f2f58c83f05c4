import type { Link, LinkedList } from '../common/linked-list.js';
import type { Notice } from '../monitor/transition.js';
import type { Refusal } from '../store/rows.js';
import { isEnd, openingOf } from './wording.js';

/** What an event does to an incident at its receiver. */
export type Role = 'opens' | 'repeats' | 'ends' | 'none';

export interface Delivery {
  readonly seq: number;
  readonly monitor: number;
  readonly role: Role;
  /** Undefined far back in a long queue, where it waits in the store alone. */
  readonly notice: Notice | undefined;
  refusal: Refusal | undefined;
}

export function roleOf(notice: Notice): Role {
  if (notice.incident === undefined) return 'none';
  if (isEnd(notice)) return 'ends';
  return notice.id === openingOf(notice).key ? 'opens' : 'repeats';
}

/** One monitor's events that wait for one receiver. */
export class Backlog implements Link<Backlog> {
  previous: Backlog | undefined;
  next: Backlog | undefined;
  list: LinkedList<Backlog> | undefined;
  /** While its first event stands refused: when to try that again. */
  retryAt: number | undefined;
  /** A later event that is being tried in place of a refused one. */
  substitute: Delivery | undefined;

  constructor(
    readonly monitor: number,
    /** Oldest first, and never empty. */
    public deliveries: Delivery[],
  ) {}

  /** Whether it leads up to an outage that has not ended. */
  get isUrgent(): boolean {
    const role = this.deliveries.findLast((delivery) => delivery.role !== 'none')?.role;
    return role === 'opens' || role === 'repeats';
  }

  /**
   * The event that matters too much to wait behind a first one that the receiver may never take: a new outage, or news of
   * one that the receiver has. An incident's end never goes in place of its own start, which would lose the outage.
   */
  findSubstitute(): Delivery | undefined {
    const timesRefused = ({ refusal }: Delivery): number => refusal?.times ?? 0;
    let hasOpening = this.deliveries[0]?.role === 'opens';
    let best: Delivery | undefined;
    for (const delivery of this.deliveries.slice(1)) {
      const matters = delivery.role === 'opens' || (delivery.role !== 'none' && !hasOpening);
      if (matters && (!best || timesRefused(delivery) < timesRefused(best))) best = delivery;
      hasOpening ||= delivery.role === 'opens';
    }
    return best;
  }

  /** The few that leave the receiver believing the truth: the end of what it may have open, and the present. */
  essentials(): (Delivery | undefined)[] {
    const { deliveries } = this;
    const firstEnd = deliveries.find(({ role }) => role === 'ends');
    const present = deliveries.findLast(({ role }) => role !== 'none');
    return [firstEnd, present, deliveries.at(-1)];
  }
}
