import { MINUTE, SECOND } from '../../common/duration.js';
import type { Store } from '../../store/store.js';
import type { Clock } from '../../system/clock.js';
import type { Answer } from '../../system/outgoing/request.js';

export const NODE_WAITS = 'node-waits';
/** A lost node gets three times as long to return as the receiver was silent, up to this. */
const WAIT_FOR_NODE = { times: 3, longest: 30 * SECOND };
/** A silent receiver is tried more often than this, so an older failure is from another time. */
const LONGEST_RETRY = 2 * MINUTE;

interface Wait {
  readonly silence?: { readonly since: number; readonly lastFailedAt: number; readonly isHangUp?: boolean };
  readonly until?: number;
}

/** A server may hang up on what it does not serve, which shows just as well that it can be reached. */
export function isUnreachable({ status, wasConnected }: Answer): boolean {
  return status === 0 && !wasConnected;
}

/**
 * While the uplink is down, a proxy at this site answers with a gateway error, and a forwarder hangs up. But a front
 * page's own 503 or hang-up, to a proof, only says that it has no service behind it.
 */
function isWayBroken(answer: Answer, isProof: boolean): boolean {
  if (answer.status === 0) return !isProof || isUnreachable(answer);
  const isEmptyFrontPage = isProof && answer.status === 503 && !answer.isProxied;
  return answer.status >= 502 && !isEmptyFrontPage;
}

/**
 * How long Downs wait for a lost node. When a silent receiver answers again, the judge's uplink may just have
 * returned, and the lost nodes be on their way back. This is in the shared state, since the next judge must wait too.
 * A node that is alone uses it to wait for the database.
 */
export class NodeWaits {
  readonly #store: Store;
  readonly #clock: Clock;

  constructor(store: Store, clock: Clock) {
    this.#store = store;
    this.#clock = clock;
  }

  /** The uplink is the same for all receivers, and only some were tried while it was out. */
  get timeLeft(): number {
    return Math.max(...Object.values(this.#all()).map(({ until = -Infinity }) => until)) - this.#clock.now();
  }

  /** `waited` is how much of the time until the answer shows the receiver silent, and not just slow. */
  note(receiver: string, answer: Answer, isProof: boolean, waited: number): void {
    const [all, now] = [this.#all(), this.#clock.now()];
    const { silence, until = 0 } = all[receiver] ?? {};
    const goesOn = silence !== undefined && now - waited - silence.lastFailedAt < LONGEST_RETRY;
    const since = goesOn ? silence.since : now - waited;
    const save = (entry: Wait): void => this.#store.putJson(NODE_WAITS, { ...all, [receiver]: entry });
    const isHangUp = answer.status === 0 && !isUnreachable(answer);
    if (isWayBroken(answer, isProof)) return save({ silence: { since, lastFailedAt: now, isHangUp }, until });
    // What has hung up on events proves nothing by doing so again.
    if (isHangUp && goesOn && silence.isHangUp) return;
    const wait = Math.min(WAIT_FOR_NODE.longest, WAIT_FOR_NODE.times * (now - since));
    if (wait > 0 || silence) save({ until: Math.max(until, now + wait) });
  }

  #all(): Readonly<Record<string, Wait>> {
    return (this.#store.getJson(NODE_WAITS) ?? {}) as Record<string, Wait>;
  }
}
