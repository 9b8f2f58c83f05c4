import {
  attachFilter,
  boundInterface,
  detachFilter,
  readBufferState,
  whileReportingDrops,
  type OptionAccess,
} from './kernel-options.js';
import type { IcmpSocket, Outgoing, SocketOptions } from './socket.js';

/** The part of a socket that differs between engines. */
export interface Driver extends OptionAccess {
  readonly isUnprivileged: boolean;
  /** A `read` that returns fewer packets than this has emptied the queue. */
  readonly batchSize: number;
  read(): number;
  /** Calls back once, when there is something to read. */
  whenReadable(callback: () => void): void;
  /** Told when the rate is such that a stall would overflow the buffer, and when that has passed. */
  setCrowded?(isCrowded: boolean, nap: number): void;
  send(messages: readonly Outgoing[]): void;
  close(): void;
}

const BACKGROUND_SLICE = 10;
const LONGEST_DRAIN = 200;
const LONGEST_NAP = 10;
const GAUGE_EVERY = 100;
const LONG_STALL = 500;
// What the kernel charges the buffer for one packet.
const SMALLEST_CHARGE = 512;
const LARGEST_CHARGE = 128 * 1024;
// A nap lets the buffer fill to at most a quarter at this many packets a millisecond.
const PLANNED_RATE = 200;

/**
 * Decides when to read. An idle socket sleeps until a packet comes. A busy one naps between reads, since waking costs
 * far more than a packet. A flooded one reads in slices, so that timers and signals still get their turn.
 */
export class PacedSocket implements IcmpSocket {
  readonly isUnprivileged: boolean;
  readonly #driver: Driver;
  readonly #options: SocketOptions;
  readonly #bufferSize: number;
  readonly #nap: number;
  readonly #interface: string | undefined;
  #napTimer: NodeJS.Timeout | undefined;
  #lastPacketAt = -Infinity;
  #isReading = false;
  #isClosed = false;
  /** Packets read since the queue was last empty, and the most of those since `drops` was last asked. */
  #run = 0;
  #longestRun = 0;
  #emptyAt = performance.now();
  #gaugedAt = 0.5;
  #sinceGauged = 0;
  #kernelDrops = 0;
  #overflowDrops = 0;

  constructor(driver: Driver, options: SocketOptions, mayNap: boolean) {
    this.isUnprivileged = driver.isUnprivileged;
    this.#driver = driver;
    this.#options = options;
    this.#bufferSize = readBufferState(driver).size;
    this.#interface = options.route?.interface && boundInterface(driver);
    this.#nap = mayNap
      ? Math.max(1, Math.min(LONGEST_NAP, Math.floor(this.#bufferSize / 4 / SMALLEST_CHARGE / PLANNED_RATE)))
      : 0;
    driver.whenReadable(this.#wake);
  }

  drain(): void {
    this.#read(LONGEST_DRAIN, this.#bufferSize / SMALLEST_CHARGE);
  }

  drops(): number {
    if (this.#isClosed) return this.#overflowDrops;
    const { used, size, drops } = readBufferState(this.#driver);
    // The kernel also counts bad ICMPv6 checksums as drops, and a trickle of those must not pass for a flood.
    const couldOverflow = used > size / 4 || this.#longestRun * LARGEST_CHARGE > size / 2;
    if (couldOverflow && drops !== this.#kernelDrops) {
      this.#overflowDrops += (drops - this.#kernelDrops) >>> 0;
      this.#options.onPressure?.(performance.now() - this.#emptyAt);
    }
    this.#kernelDrops = drops;
    this.#longestRun = this.#run;
    return this.#overflowDrops;
  }

  isOnInterface(): boolean {
    return boundInterface(this.#driver) === this.#interface;
  }

  setFilter(program: Uint8Array | undefined): boolean {
    try {
      if (program) attachFilter(this.#driver, program);
      else detachFilter(this.#driver);
      return true;
    } catch {
      return false;
    }
  }

  send(messages: readonly Outgoing[]): void {
    const driver = this.#driver;
    if (this.isUnprivileged) return driver.send(messages);
    whileReportingDrops(driver, this.#options.family, () => driver.send(messages));
    // An ICMP error about another packet may have failed a send just then, so only a second try tells a route's error.
    const doubtful = messages.filter(({ error }) => error !== undefined && error !== 'ENOBUFS');
    for (const message of doubtful) message.error = undefined;
    if (doubtful.length > 0) driver.send(doubtful);
  }

  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    clearTimeout(this.#napTimer);
    // Never under a read that is still on the stack.
    if (this.#isReading) setImmediate(() => this.#driver.close());
    else this.#driver.close();
  }

  // Both engines call back outside Node's bookkeeping, where a resolved promise would stall.
  readonly #wake = (): void => void setImmediate(this.#turn);

  readonly #turn = (): void => {
    const previous = this.#lastPacketAt;
    const packets = this.#read(BACKGROUND_SLICE, Infinity);
    if (this.#isClosed) return;
    const now = performance.now();
    // Other work may have drained the socket just before, so one empty read does not end a busy spell.
    const isBusy = this.#nap > 0 && (now - previous < 2 * LONGEST_NAP || packets >= this.#driver.batchSize);
    if (this.#nap > 0) this.#gaugeCrowding(now, isBusy);
    if (this.#run > 0) setImmediate(this.#turn);
    else if (isBusy) this.#napTimer = this.#napTimer?.refresh() ?? setTimeout(this.#turn, this.#nap);
    else this.#driver.whenReadable(this.#wake);
  };

  #gaugeCrowding(now: number, isBusy: boolean): void {
    const span = now - this.#gaugedAt;
    if (isBusy && span < GAUGE_EVERY) return;
    const stallWouldTake = ((this.#sinceGauged * LONG_STALL) / span) * 2 * SMALLEST_CHARGE;
    this.#driver.setCrowded?.(isBusy && stallWouldTake > this.#bufferSize, this.#nap);
    this.#gaugedAt = now;
    this.#sinceGauged = 0;
  }

  #gaugePressure(now: number): void {
    const { onPressure } = this.#options;
    if (onPressure && readBufferState(this.#driver).used > this.#bufferSize / 3) onPressure(now - this.#emptyAt);
  }

  #read(longest: number, most: number): number {
    if (this.#isClosed || this.#isReading) return 0;
    this.#isReading = true;
    this.#options.onRead?.();
    const began = performance.now();
    const deadline = began + longest;
    let total = 0;
    let isEmpty: boolean;
    do {
      const packets = this.#driver.read();
      if (total === 0 && packets >= this.#driver.batchSize) this.#gaugePressure(began);
      total += packets;
      isEmpty = packets < this.#driver.batchSize;
    } while (!isEmpty && total < most && performance.now() < deadline);
    this.#longestRun = Math.max(this.#longestRun, this.#run + total);
    this.#run = isEmpty ? 0 : this.#run + total;
    this.#sinceGauged += total;
    if (isEmpty) this.#emptyAt = began;
    if (total > 0) this.#lastPacketAt = performance.now();
    this.#isReading = false;
    return total;
  }
}
