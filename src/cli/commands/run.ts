import { setFlagsFromString } from 'node:v8';
import { Failure } from '../../common/errors.js';
import { Daemon } from '../../daemon.js';
import type { DaemonOptions } from '../../daemon/options.js';
import { exitSoon, printError } from '../output.js';

const MEMORY_FLAGS = [
  // Optimising undici's WebAssembly parser takes 35 MB, and webhooks do not need the speed.
  '--liftoff-only',
  // Otherwise reading a large file leaves the young generation at 32 MB for good.
  '--semi-space-growth-factor=1',
  // V8 would let garbage reach three times the live heap.
  '--heap-growing-percent=20',
];

function limitMemory(): void {
  for (const flag of MEMORY_FLAGS) setFlagsFromString(flag);
}

export async function run(options: DaemonOptions): Promise<number> {
  // A signal that comes during the start waits for it.
  const stopRequested = new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve));
  const started = start(options);
  // The daemon has logged why a reload failed.
  process.on('SIGHUP', () => void started.then((daemon) => daemon.reload()).catch(() => undefined));
  process.stderr.on('error', () => undefined);
  let exitCode = 0;
  try {
    const daemon = await started;
    await stopRequested;
    await daemon.stop();
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    printError(error.message);
    exitCode = error.exitCode;
  }
  exitSoon(exitCode);
  return exitCode;
}

async function start(options: DaemonOptions): Promise<Daemon> {
  limitMemory();
  // Starting a thread resets the young generation's flag.
  process.on('worker', (thread) => thread.once('online', limitMemory));
  const daemon = new Daemon(options);
  await daemon.start();
  return daemon;
}
