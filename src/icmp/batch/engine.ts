import type * as koffiTypes from 'koffi';
import type { Address } from '../../common/address.js';
import { AF_INET, AF_INET6, libc, SOCK_CLOEXEC, SOCK_DGRAM, SOCK_NONBLOCK, SOCK_RAW } from '../../system/libc.js';
import { PROTOCOL } from '../codec.js';
import { applyOptions, filterTypes } from '../kernel-options.js';
import { PacedSocket, type Driver } from '../paced-socket.js';
import { LARGEST_SEND, SocketError, type Engine, type Outgoing, type SocketOptions } from '../socket.js';
import { Messages, SOCKADDR_LENGTH, writeSockaddr } from './messages.js';
import { BATCH_SIZE, Receiver } from './receiver.js';
import { StandIn } from './stand-in.js';

const SPOOLED_PER_READ = 16 * BATCH_SIZE;

function checked(result: number, call: string): number {
  if (result < 0) throw new SocketError(libc().lastError(), call);
  return result;
}

function openDescriptor({ family, route }: SocketOptions): { descriptor: number; isUnprivileged: boolean } {
  const open = (type: number): number =>
    libc().socket(family === 4 ? AF_INET : AF_INET6, type | SOCK_NONBLOCK | SOCK_CLOEXEC, PROTOCOL[family]);
  const raw = open(SOCK_RAW);
  // A ping socket can probe, but it never sees other machines' requests.
  const isUnprivileged = raw < 0 && route !== undefined && libc().lastError() === 'EPERM';
  return { descriptor: checked(isUnprivileged ? open(SOCK_DGRAM) : raw, 'socket'), isUnprivileged };
}

class BatchDriver implements Driver {
  readonly batchSize = BATCH_SIZE;
  readonly isUnprivileged: boolean;
  readonly #descriptor: number;
  readonly #options: SocketOptions;
  readonly #receiver: Receiver;
  readonly #optionLength = new Uint32Array(1);
  #standIn: StandIn | undefined;
  #outgoing: Messages | undefined;
  #poll: koffiTypes.node.PollHandle | undefined;
  #onReadable: (() => void) | undefined;

  constructor(options: SocketOptions) {
    const { descriptor, isUnprivileged } = openDescriptor(options);
    this.#descriptor = descriptor;
    this.isUnprivileged = isUnprivileged;
    this.#options = options;
    try {
      if (!isUnprivileged) filterTypes(this, options.family, options.types);
      applyOptions(this, options);
      if (options.route?.source) this.#bind(options.route.source);
      this.#receiver = new Receiver(descriptor, this, options, isUnprivileged);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  set(level: number, name: number, value: Buffer): void {
    checked(libc().setsockopt(this.#descriptor, level, name, value, value.length), 'setsockopt');
  }

  get(level: number, name: number, value: Buffer): void {
    this.#optionLength[0] = value.length;
    checked(libc().getsockopt(this.#descriptor, level, name, value, this.#optionLength), 'getsockopt');
  }

  read(): number {
    return Math.max(this.#receiver.read(), this.#standIn?.read(SPOOLED_PER_READ) ?? 0);
  }

  setCrowded(isCrowded: boolean, nap: number): void {
    if (isCrowded) this.#standIn ??= new StandIn(this.#descriptor, this.#options, 2 * nap);
    this.#standIn?.setOnCall(isCrowded);
  }

  whenReadable(callback: () => void): void {
    this.#onReadable = callback;
    if (this.#poll) this.#poll.start({ readable: true }, this.#ready);
    else this.#poll = libc().koffi.node.poll(this.#descriptor, { readable: true }, this.#ready);
  }

  readonly #ready = (): void => {
    this.#poll?.stop();
    this.#onReadable?.();
  };

  send(messages: readonly Outgoing[]): void {
    const batch = (this.#outgoing ??= new Messages(LARGEST_SEND, this.#options.family, {
      hasName: true,
      hasControl: false,
    }));
    messages.forEach((message, slot) => {
      writeSockaddr(message.address, batch.extras, batch.nameAt(slot));
      batch.setSendLength(slot, message.write(batch.data, batch.dataAt(slot)));
    });
    const before = performance.now();
    // sendmmsg stops at the first failure, and names it only when that message comes first.
    for (let next = 0, retried = -1; next < messages.length;) {
      const sent = libc().sendmmsg(this.#descriptor, batch.headersFrom(next), messages.length - next, 0);
      if (sent > 0) next += sent;
      // A ping socket fails a send once for an ICMP error that belongs to an earlier probe.
      else if (this.isUnprivileged && retried < next) retried = next;
      else {
        const failed = messages[next++];
        if (failed) failed.error = libc().lastError();
      }
    }
    // The kernel sends them one after another, so each left at about its share of the call.
    const share = (performance.now() - before) / messages.length;
    messages.forEach((message, slot) => (message.sentAt = before + share * slot));
  }

  close(): void {
    this.#poll?.close();
    if (this.#standIn) void this.#standIn.dismiss().then(() => libc().close(this.#descriptor));
    else libc().close(this.#descriptor);
  }

  #bind(source: Address): void {
    const name = new Uint8Array(SOCKADDR_LENGTH[source.family]);
    writeSockaddr(source, new DataView(name.buffer), 0);
    checked(libc().bind(this.#descriptor, name, name.length), 'bind');
  }
}

/** Throws where koffi cannot be loaded. */
export function loadBatchEngine(): Engine {
  libc();
  return {
    name: 'batch',
    open: (options) => new PacedSocket(new BatchDriver(options), options, options.route === undefined),
  };
}
