import { Worker } from 'node:worker_threads';

export const PATTERN_TIME_LIMIT = 250;

// The limit is on CPU time. A search that ran out of the clock's time without it was held up, and gets another go.
const SEARCHER = `
  const { parentPort } = process.getBuiltinModule('node:worker_threads');
  const { createContext, runInContext } = process.getBuiltinModule('node:vm');
  const context = createContext({});
  function search(job) {
    const began = process.cpuUsage();
    for (let timeout = ${PATTERN_TIME_LIMIT}; ; timeout *= 2) {
      try {
        return runInContext('new RegExp(pattern).test(text)', Object.assign(context, job), { timeout });
      } catch ({ code }) {
        const { user, system } = process.cpuUsage(began);
        if (code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT' || (user + system) / 1000 >= ${PATTERN_TIME_LIMIT}) return undefined;
      }
    }
  }
  parentPort.on('message', (job) => parentPort.postMessage(search(job)));`;

let worker: Worker | undefined;
/** The worker answers in order. */
const waiting: ((isFound: boolean | undefined) => void)[] = [];

function startWorker(): Worker {
  const started = new Worker(SEARCHER, { eval: true, execArgv: [] });
  return started
    .on('message', (isFound: boolean | undefined) => {
      waiting.shift()?.(isFound);
      if (waiting.length === 0) started.unref();
    })
    .on('error', () => {
      worker = undefined;
      for (const resolve of waiting.splice(0)) resolve(undefined);
    });
}

/** Searches on another thread, where a pattern that backtracks for ever stalls nothing. Undefined if it ran out of time. */
export function search(pattern: string, text: string): Promise<boolean | undefined> {
  worker ??= startWorker();
  worker.ref();
  worker.postMessage({ pattern, text });
  return new Promise((resolve) => waiting.push(resolve));
}
