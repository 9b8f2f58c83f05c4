import { setFlagsFromString } from 'node:v8';

let mayNurseryGrow = false;

function applyFlags(): void {
  // Optimising undici's WebAssembly parser takes 35 MB, and webhooks do not need the speed.
  setFlagsFromString('--liftoff-only');
  // V8 would let garbage reach three times the live heap.
  setFlagsFromString(`--heap-growing-percent=${mayNurseryGrow ? 50 : 20}`);
  // Reading a large file would leave the young generation at 32 MB for good.
  setFlagsFromString(`--semi-space-growth-factor=${mayNurseryGrow ? 2 : 1}`);
}

/** Tunes V8 for a daemon, which receives without allocating and should stay small. */
export function saveMemory(): void {
  applyFlags();
  // Starting a thread resets the young generation's flag.
  process.on('worker', (thread) => thread.once('online', applyFlags));
}

/** Thousands of probes a second do allocate, and collecting their garbage in a small space would double their cost. */
export function spendMemoryOnSpeed(): void {
  mayNurseryGrow = true;
  applyFlags();
}
