import type { Receivers } from './receivers.js';

const MOST_REFUSED = 5;

/** How the deliveries to one webhook stand. */
export interface DeliveryState {
  readonly webhook: string;
  readonly isRemoved: boolean;
  readonly waiting: number;
  readonly refused: number;
  /** A Unix time. */
  readonly oldestWaiting: number | null;
  readonly trouble: string | null;
  readonly latestRefused: readonly { readonly title: string; readonly cause: string }[];
}

export function deliveryStates({ configured, removed }: Receivers): DeliveryState[] {
  return [...configured, ...removed].map(({ webhook, queue, record }, position) => ({
    webhook: webhook.label,
    isRemoved: position >= configured.length,
    waiting: queue.waitingCount,
    refused: queue.refused.size,
    oldestWaiting: queue.oldestWaiting()?.at ?? null,
    trouble: record.trouble ?? null,
    latestRefused: [...queue.refused].slice(-MOST_REFUSED).map((delivery) => {
      const notice = queue.noticeOf(delivery);
      return { title: `${notice?.name} is ${notice?.newState}`, cause: delivery.refusal?.cause ?? '' };
    }),
  }));
}
