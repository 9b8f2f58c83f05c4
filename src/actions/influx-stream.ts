import { SECOND } from '../common/duration.js';
import { messageOf } from '../common/errors.js';
import { retimed } from '../common/precision.js';
import { count } from '../common/text.js';
import { LINES_PER_REQUEST, type InfluxBackup } from './influx-backup.js';
import type { InfluxServer } from './influx-server.js';

const BATCH_EVERY = SECOND;
const RETRY_EVERY = 5 * SECOND;
const MOST_IN_MEMORY = 100_000;

/** The lines bound for one endpoint. */
export class InfluxStream {
  #lines: string[] = [];
  #timer: NodeJS.Timeout | undefined;
  #flushing: Promise<void> | undefined;
  /** An earlier run may have left some. */
  #hasBacklog = true;
  #isRetired = false;

  constructor(
    readonly server: InfluxServer,
    readonly backup: InfluxBackup | undefined,
    readonly precision: string | undefined,
  ) {}

  get isIdle(): boolean {
    return !this.#timer && !this.#flushing;
  }

  add(line: string): void {
    if (this.#lines.push(line) > MOST_IN_MEMORY) this.#lines.splice(0, LINES_PER_REQUEST);
    this.#flushAfter(BATCH_EVERY);
  }

  /** For lines that an earlier run, or a retired stream, has left in the backup. */
  async replay(): Promise<void> {
    await this.#flushing;
    this.#hasBacklog = true;
    this.#flushAfter(BATCH_EVERY);
  }

  /** Leaves in the backup what it cannot write at once, and asks its server no more. */
  async retire(): Promise<void> {
    this.#isRetired = true;
    clearTimeout(this.#timer);
    await this.#flushing;
    if (!this.server.isTroubled) await this.#flush();
    await this.#keep();
    if (this.#lines.length > 0) this.server.warn(`has been replaced, and drops ${count(this.#lines.length, 'line')}`);
  }

  /** At a stop there is no time to wait for a server, so the lines go to the backup if there is one. */
  async close(): Promise<void> {
    clearTimeout(this.#timer);
    await (this.backup && this.#lines.length > 0 ? this.#keep() : this.#flush());
  }

  #flushAfter(delay: number): void {
    if (!this.isIdle || this.#isRetired) return;
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      this.#flushing = this.#flush().then((isDone) => {
        this.#flushing = undefined;
        if (!isDone || this.#lines.length > 0) this.#flushAfter(isDone || this.backup ? BATCH_EVERY : RETRY_EVERY);
      });
    }, delay);
  }

  async #flush(): Promise<boolean> {
    while (this.#lines.length > 0) {
      const batch = this.#lines.slice(0, LINES_PER_REQUEST);
      if (!(await this.server.write(batch))) {
        await this.#keep();
        return false;
      }
      this.#lines.splice(0, batch.length);
      if (batch.length < LINES_PER_REQUEST) break;
    }
    if (!this.backup || !this.#hasBacklog || this.#isRetired) return true;
    // While the server is away, an empty write finds that out without reading the whole backup.
    if (this.server.isTroubled && !(await this.server.write([]))) return false;
    this.#hasBacklog = !(await this.#replayNow(this.backup));
    return !this.#hasBacklog;
  }

  /** Says whether that is over. A file that cannot be read is tried again after the next outage or reload. */
  async #replayNow(backup: InfluxBackup): Promise<boolean> {
    const { server, precision } = this;
    try {
      // Another action, or this one before an edit, may have written them in another precision.
      if (!(await backup.replay((lines) => server.write(lines.map((line) => retimed(line, precision)))))) return false;
      const { orphans, place } = backup;
      if (orphans > 0)
        server.warn(
          `leaves ${count(orphans, 'line')} of a removed or changed action in ${place.path}. Import or delete them`,
        );
    } catch (error) {
      server.warn(`cannot replay its backup: ${messageOf(error)}`);
    }
    return true;
  }

  async #keep(): Promise<void> {
    if (!this.backup || this.#lines.length === 0) return;
    const lines = this.#lines.splice(0);
    this.#hasBacklog = true;
    await this.backup.append(lines).catch((error: unknown) => {
      this.#lines = [...lines, ...this.#lines].slice(-MOST_IN_MEMORY);
      this.server.complain(`cannot write its backup: ${messageOf(error)}`);
    });
  }
}
