import { SECOND } from '../common/duration.js';
import type { Answer, Request } from '../system/outgoing/request.js';

/** A lost node gets three times as long to return as the receiver was silent, up to this. */
const WAIT_FOR_NODE = { times: 3, longest: 30 * SECOND };
/** A receiver may need this long for an event with nothing wrong on the way. */
const SLOWEST_ANSWER = 5 * SECOND;

/** A server may hang up on what it does not serve, which shows just as well that it can be reached. */
export function isUnreachable({ status, wasConnected }: Answer): boolean {
  return status === 0 && !wasConnected;
}

/** What this node's requests to one receiver say about its own uplink. */
export class Contact {
  #answeredAt = -Infinity;
  #silentSince: number | undefined;
  #doubtUntil = -Infinity;

  /** When it last answered an event. */
  get answeredAt(): number {
    return this.#answeredAt;
  }

  /** The uplink may just have returned, and the lost nodes be on their way back until then. */
  get doubtUntil(): number {
    return this.#doubtUntil;
  }

  note({ method }: Request, answer: Answer, askedAt: number, now: number): void {
    const since = this.#silentSince ?? askedAt;
    // A proxy at this site answers with a gateway error while the uplink is down.
    const isSilent = isUnreachable(answer) || answer.status >= 502;
    this.#silentSince = isSilent ? since : undefined;
    if (isSilent) return;
    if (method !== 'HEAD' && answer.status !== 0) this.#answeredAt = now;
    const silence = now - since;
    if (method !== 'HEAD' && silence <= SLOWEST_ANSWER) return;
    this.#doubtUntil = Math.max(this.#doubtUntil, now + Math.min(WAIT_FOR_NODE.longest, WAIT_FOR_NODE.times * silence));
  }

  forgetSilence(): void {
    this.#silentSince = undefined;
  }
}
