import type { Family } from '../../common/address.js';
import { ECHO_REPLY, isEchoReply } from '../../icmp/codec.js';
import { ERROR_TYPES, readIcmpError } from '../../icmp/error-message.js';
import { LARGEST_SEND, type Engine, type IcmpSocket, type Packet, type Route } from '../../icmp/socket.js';
import type { Deadlines } from '../../system/deadlines.js';
import { ABORTED, missForCode, NO_BUFFER, TIMED_OUT } from '../attempt.js';
import { hasRoute } from '../route-test.js';
import type { Echo } from './echo.js';

export interface ChannelOwner {
  readonly deadlines: Deadlines;
  /** Echoes that nothing refers to any more. */
  readonly spares: Echo[];
  /** A reply or an error that none of this channel's requests explains. */
  onUnknown(packet: Packet, key: number | undefined): void;
  /** Sends the request again on a new channel. */
  resend(echo: Echo): void;
  onClosed(channel: Channel): void;
}

/** How long after its timeout a reply is still recognised as late. */
const LINGER = 5000;
const MOST_SPARES = 4096;
/** The wait before a request that this machine dropped is sent again. It grows, and has jitter. */
const RETRY = { first: 5, slowest: 100 };
// On a ping socket, only the sequence number tells requests apart, and only a new socket gets a new identifier.
const MOST_ON_PING_SOCKET = 60_000;
const PING_SOCKET_LIFE = 60_000;

/** One socket, and the requests that are out on it. */
export class Channel {
  readonly socket: IcmpSocket;
  readonly #owner: ChannelOwner;
  readonly #route: Route;
  readonly #keyMask: number;
  readonly #openedAt = performance.now();
  readonly #echoes = new Map<number, Echo>();
  #unsent: Echo[] = [];
  #sequence = Math.floor(Math.random() * 0x10000);
  #isStale = false;
  #isClosed = false;

  constructor(
    engine: Engine,
    readonly family: Family,
    route: Route,
    owner: ChannelOwner,
  ) {
    this.#owner = owner;
    this.#route = route;
    this.socket = engine.open({
      family,
      route,
      types: [ECHO_REPLY[family], ...ERROR_TYPES[family]],
      onPacket: this.#onPacket,
    });
    this.#keyMask = this.socket.isUnprivileged ? 0xffff : -1;
  }

  /** Whether new requests should go to a new channel. This one closes when its last is forgotten. */
  get isRetired(): boolean {
    this.#isStale ||=
      this.socket.isUnprivileged &&
      (this.#echoes.size >= MOST_ON_PING_SOCKET || performance.now() - this.#openedAt > PING_SOCKET_LIFE);
    return this.#isStale;
  }

  get isIdle(): boolean {
    return this.#echoes.size === 0;
  }

  find(key: number): Echo | undefined {
    return this.#echoes.get(key & this.#keyMask);
  }

  /** Requests made in the same turn of the event loop leave together. */
  send(echo: Echo): void {
    let identifier = echo.subject.identifier;
    do echo.key = ((identifier++ << 16) | (++this.#sequence & 0xffff)) & this.#keyMask;
    while (this.#echoes.has(echo.key));
    this.#echoes.set(echo.key, echo);
    echo.due = performance.now() + echo.subject.settings.timeout;
    this.#enqueue(echo);
  }

  abort(signal?: AbortSignal): void {
    for (const echo of this.#echoes.values()) if (!signal || echo.signal === signal) echo.finish(ABORTED);
  }

  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.abort();
    this.#owner.onClosed(this);
    this.socket.close();
  }

  #enqueue(echo: Echo): void {
    if (this.#unsent.push(echo) === 1) setImmediate(this.#flush);
  }

  readonly #flush = (): void => {
    const unsent = this.#unsent;
    this.#unsent = [];
    for (let start = 0; start < unsent.length && !this.#isClosed; start += LARGEST_SEND) {
      const batch = unsent.slice(start, start + LARGEST_SEND);
      this.socket.send(batch);
      const sent = batch.filter((echo) => this.#afterSend(echo));
      // Near targets have answered already, and a long burst would overflow the buffer with their replies.
      this.socket.drain();
      this.#expireLater(sent.filter((echo) => !this.#forgetIfDone(echo)));
    }
  };

  /** Says whether the request has left. */
  #afterSend(echo: Echo): boolean {
    const { error, sentAt } = echo;
    echo.error = undefined;
    if (error === undefined) echo.due = sentAt + echo.subject.settings.timeout;
    else if (error === 'EINVAL') void this.#afterInvalid(echo);
    else if (missForCode(error) === NO_BUFFER) this.#sendAgainLater(echo);
    else if (this.#route.interface === undefined || echo.hasBeenResent || this.socket.isOnInterface())
      this.#fail(echo, error);
    else {
      // The socket is bound to the interface's number, which changes when the interface is made again.
      this.#isStale = echo.hasBeenResent = true;
      this.#forget(echo);
      this.#owner.resend(echo);
    }
    return error === undefined;
  }

  /** Other packets fill a queue or the neighbour table, which is no news about this target. */
  #sendAgainLater(echo: Echo): void {
    const now = performance.now();
    const waited = now - (echo.due - echo.subject.settings.timeout);
    const due = now + Math.min(RETRY.slowest, Math.max(RETRY.first, waited / 2)) * (1 + Math.random());
    if (due >= echo.due || echo.state !== 'waiting') this.#fail(echo, 'ENOBUFS');
    else this.#owner.deadlines.add({ due, onDue: () => this.#enqueue(echo) });
  }

  /** Linux gives this one error for a blackhole route, and for a full neighbour table in IPv6 and in older IPv4. */
  async #afterInvalid(echo: Echo): Promise<void> {
    if (await hasRoute(echo.address, this.#route.source)) this.#sendAgainLater(echo);
    else this.#fail(echo, 'EINVAL');
  }

  /** It never left, so nothing more can come of it. */
  #fail(echo: Echo, error: string): void {
    echo.finish(missForCode(error));
    this.#retire(echo);
  }

  /** One deadline serves all of a batch that share a timeout. */
  #expireLater(echoes: readonly Echo[]): void {
    const last = echoes.at(-1);
    if (!last) return;
    const isAlike = (echo: Echo): boolean => echo.subject.settings.timeout === last.subject.settings.timeout;
    const alike = echoes.filter(isAlike);
    this.#owner.deadlines.add({ due: last.due, onDue: (now) => this.#expire(alike, now) });
    if (alike.length < echoes.length) this.#expireLater(echoes.filter((echo) => !isAlike(echo)));
  }

  #expire(echoes: readonly Echo[], now: number): void {
    const unanswered = echoes.filter((echo) => echo.state === 'waiting');
    for (const echo of echoes) {
      if (echo.state === 'waiting') echo.finish(echo.warning ?? TIMED_OUT);
      else this.#retire(echo);
    }
    if (unanswered.length > 0)
      this.#owner.deadlines.add({ due: now + LINGER, onDue: (later) => this.#expire(unanswered, later) });
  }

  /** An answered request is kept to recognise duplicates, unless its target will be gone by then. */
  #forgetIfDone(echo: Echo): boolean {
    const isDone = echo.state === 'answered' && echo.subject.isProbedOnce;
    if (isDone) this.#retire(echo);
    return isDone;
  }

  #retire(echo: Echo): void {
    this.#forget(echo);
    if (this.#owner.spares.length < MOST_SPARES) this.#owner.spares.push(echo);
  }

  #forget(echo: Echo): void {
    this.#echoes.delete(echo.key);
    if (this.#isStale && this.isIdle) this.close();
  }

  readonly #onPacket = (packet: Packet): void => {
    if (isEchoReply(packet)) {
      const key = packet.view.getInt32(packet.start + 4);
      if (!this.find(key)?.takeReply(packet)) this.#owner.onUnknown(packet, this.find(key) ? undefined : key);
      return;
    }
    const error = readIcmpError(packet);
    // An error about anything but an echo request is another program's business.
    if (error && !this.find(error.key)?.takeError(error, packet))
      this.#owner.onUnknown(packet, this.find(error.key) ? undefined : error.key);
  };
}
