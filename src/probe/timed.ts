import { ABORTED, type Attempt, type Miss } from './attempt.js';

/** Runs `start` until it finishes, the time is up or `signal` aborts, and then calls the clean-up that it returned. */
export function timed(
  timeout: number,
  timedOut: Miss,
  signal: AbortSignal,
  start: (finish: (attempt: Attempt) => void) => () => void,
): Promise<Attempt> {
  if (signal.aborted) return Promise.resolve(ABORTED);
  return new Promise((resolve) => {
    let isFinished = false;
    const finish = (attempt: Attempt): void => {
      if (isFinished) return;
      isFinished = true;
      clearTimeout(timer);
      signal.removeEventListener('abort', onAbort);
      cleanUp();
      resolve(attempt);
    };
    const onAbort = (): void => finish(ABORTED);
    const cleanUp = start(finish);
    // An answer that came while the process was busy gets its turn first.
    const timer = setTimeout(() => setImmediate(finish, timedOut), Math.min(timeout, 2 ** 30));
    signal.addEventListener('abort', onAbort);
  });
}
