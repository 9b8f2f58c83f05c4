export interface Job {
  readonly key: string;
  /** The next check would ask for it again, so it is skipped while an earlier run waits or runs. */
  readonly isRepeating: boolean;
  readonly needsProcess: boolean;
  /** Never rejects. */
  run(): Promise<void>;
}

export const MOST_PROCESSES = 32;
export const MOST_WAITING = 1000;

/** Runs each monitor's jobs one at a time and in order, and only so many processes in all. */
export class Lanes {
  readonly #lanes = new Map<number, Job[]>();
  readonly #running = new Set<Promise<void>>();
  readonly #waitingForProcess: (() => void)[] = [];
  #processes = 0;

  /** Says whether there was room. */
  add(monitor: number, job: Job): boolean {
    const lane = this.#lanes.get(monitor) ?? [];
    if (job.isRepeating && lane.some(({ key }) => key === job.key)) return true;
    if (lane.length >= MOST_WAITING) return false;
    if (lane.push(job) > 1) return true;
    this.#lanes.set(monitor, lane);
    const running: Promise<void> = this.#work(monitor, lane).then(() => void this.#running.delete(running));
    this.#running.add(running);
    return true;
  }

  async settled(): Promise<void> {
    await Promise.all(this.#running);
  }

  async #work(monitor: number, lane: Job[]): Promise<void> {
    for (let job; (job = lane[0]); lane.shift()) {
      if (job.needsProcess && ++this.#processes > MOST_PROCESSES)
        await new Promise<void>((resolve) => this.#waitingForProcess.push(resolve));
      await job.run();
      if (job.needsProcess && this.#processes-- > MOST_PROCESSES) this.#waitingForProcess.shift()?.();
    }
    this.#lanes.delete(monitor);
  }
}
