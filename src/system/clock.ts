import { readFileSync } from 'node:fs';
import { uptime } from 'node:os';

export type Cancel = () => void;

/** All in milliseconds. */
export interface Clock {
  /** Monotonic, for every deadline and decision. */
  now(): number;
  /** Unix time, for display. */
  wall(): number;
  /** Monotonic too, but it runs on while the machine is suspended. */
  sinceBoot(): number;
  /** Changes when the machine reboots. Undefined if that cannot be told. */
  bootId?(): string | undefined;
  after(delay: number, callback: () => void): Cancel;
}

// Node fires a longer timer at once.
const LONGEST_TIMER = 2 ** 31 - 1;

function after(delay: number, callback: () => void): Cancel {
  let timer: NodeJS.Timeout;
  const wait = (remaining: number): void => {
    timer =
      remaining > LONGEST_TIMER
        ? setTimeout(wait, LONGEST_TIMER, remaining - LONGEST_TIMER)
        : setTimeout(callback, Math.max(1, Math.ceil(remaining)));
  };
  wait(delay);
  return () => clearTimeout(timer);
}

function bootId(): string | undefined {
  try {
    return readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim();
  } catch {
    return undefined;
  }
}

export const systemClock: Clock = {
  now: () => performance.now(),
  wall: () => Date.now(),
  sinceBoot: () => uptime() * 1000,
  bootId,
  after,
};
