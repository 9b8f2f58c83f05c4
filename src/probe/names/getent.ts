import { execFile, type ChildProcess } from 'node:child_process';
import type { Family } from '../../common/address.js';
import { codeOf } from '../../common/errors.js';
import { answerOf, failed, NO_SUCH_NAME, TIMED_OUT, type Answer } from './answer.js';

const NOT_FOUND = 2;
const MOST_CHILDREN = 16;

/** Asks the C library through a child process, which unlike a thread can be ended at once. */
export class Getent {
  readonly #children = new Set<ChildProcess>();
  readonly #waiting: (() => void)[] = [];
  #asked = 0;
  #isClosed = false;

  get isBusy(): boolean {
    return this.#asked >= MOST_CHILDREN;
  }

  /** It does not tell a source that is out of order from one that lacks the name. */
  async ask(name: string, family: Family, sources: readonly string[], patience: number): Promise<Answer> {
    if (this.#asked++ >= MOST_CHILDREN) await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      return this.#isClosed ? TIMED_OUT : await this.#run(name, family, sources, patience);
    } catch (error) {
      return failed(`failed with ${codeOf(error)}`);
    } finally {
      this.#asked--;
      this.#waiting.shift()?.();
    }
  }

  close(): void {
    this.#isClosed = true;
    for (const child of this.#children) child.kill('SIGKILL');
  }

  #run(name: string, family: Family, sources: readonly string[], timeout: number): Promise<Answer> {
    const words = [`--service=hosts:${sources.join(' ')}`, '--', 'ahosts', name];
    const env = { PATH: '/usr/bin:/bin', RES_OPTIONS: process.env.RES_OPTIONS };
    return new Promise((resolve) => {
      const child = execFile('getent', words, { env, timeout, killSignal: 'SIGKILL' }, (error, output) => {
        this.#children.delete(child);
        if (!error) resolve(answerOf(output.match(/^\S+/gm) ?? [], family));
        else if (error.code === NOT_FOUND || error.code === 'ENOENT') resolve(NO_SUCH_NAME);
        else resolve(error.killed ? TIMED_OUT : failed(`failed in getent with ${error.code}`));
      });
      this.#children.add(child);
    });
  }
}
