export interface Job {
  readonly key: string;
  /** A repair needs a process. Each check asks for it again, so it is skipped while an earlier run waits or runs. */
  readonly isRepair: boolean;
  /** Never rejects. */
  run(): Promise<void>;
}

export const MOST_PROCESSES = 32;
export const MOST_WAITING = 1000;

/** Runs each monitor's jobs one at a time and in order, and only so many processes in all. */
export class ActionQueue {
  readonly #jobsByMonitor = new Map<number, Job[]>();
  readonly #running = new Set<Promise<void>>();
  readonly #waitingForProcess: (() => void)[] = [];
  #processes = 0;

  /** Says whether there was room. */
  add(monitor: number, job: Job): boolean {
    const jobs = this.#jobsByMonitor.get(monitor) ?? [];
    if (job.isRepair && jobs.some(({ key }) => key === job.key)) return true;
    if (jobs.length >= MOST_WAITING) return false;
    if (jobs.push(job) > 1) return true;
    this.#jobsByMonitor.set(monitor, jobs);
    const running: Promise<void> = this.#work(monitor, jobs).then(() => void this.#running.delete(running));
    this.#running.add(running);
    return true;
  }

  async settled(): Promise<void> {
    await Promise.all(this.#running);
  }

  async #work(monitor: number, jobs: Job[]): Promise<void> {
    for (let job; (job = jobs[0]); jobs.shift()) {
      if (job.isRepair && ++this.#processes > MOST_PROCESSES)
        await new Promise<void>((resolve) => this.#waitingForProcess.push(resolve));
      await job.run();
      if (job.isRepair && this.#processes-- > MOST_PROCESSES) this.#waitingForProcess.shift()?.();
    }
    this.#jobsByMonitor.delete(monitor);
  }
}
