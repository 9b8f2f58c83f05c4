import { endianness } from 'node:os';
import { AF_UNIX, libc, SOCK_CLOEXEC, SOCK_DGRAM, SOCK_NONBLOCK } from './libc.js';

/** Talks to systemd, if it started this process; otherwise it does nothing. */
export class ServiceManager {
  readonly #address: Buffer | undefined;
  readonly #watchdogEvery: number;
  #descriptor: number | undefined;
  #status = '';
  #fedAt = -Infinity;

  constructor({ NOTIFY_SOCKET: path, WATCHDOG_USEC: watchdog }: NodeJS.ProcessEnv) {
    const family = endianness() === 'LE' ? [AF_UNIX, 0] : [0, AF_UNIX];
    this.#address = path ? Buffer.concat([Buffer.from(family), Buffer.from(path.replace(/^@/, '\0'))]) : undefined;
    // A quarter, so that a call that just misses its moment still comes within half.
    this.#watchdogEvery = Number(watchdog) / 1000 / 4 || Infinity;
  }

  get isPresent(): boolean {
    return this.#address !== undefined;
  }

  notify(...assignments: string[]): void {
    if (!this.#address) return;
    // Node cannot send a Unix datagram by itself.
    this.#descriptor ??= libc().socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    const message = Buffer.from(assignments.join('\n'));
    libc().sendto(this.#descriptor, message, message.length, 0, this.#address, this.#address.length);
  }

  showStatus(status: string): void {
    if (status !== this.#status) this.notify(`STATUS=${(this.#status = status)}`);
  }

  feedWatchdog(now: number): void {
    if (this.#watchdogEvery === Infinity || now - this.#fedAt < this.#watchdogEvery) return;
    this.#fedAt = now;
    this.notify('WATCHDOG=1');
  }
}
