import { Failure } from '../../common/errors.js';
import { Daemon } from '../../daemon/daemon.js';
import type { DaemonOptions } from '../../daemon/options.js';
import { saveMemory } from '../../system/memory.js';
import { exitSoon, printError } from '../output.js';

export async function run(options: DaemonOptions): Promise<number> {
  saveMemory();
  // A signal that comes during the start waits for it.
  const stopRequested = new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve));
  const started = Daemon.start(options);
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
