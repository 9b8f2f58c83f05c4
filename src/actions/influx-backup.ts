import { chunks } from '../common/lists.js';
import type { Account } from '../system/privileges.js';
import { withFile, type FilePlace } from './safe-file.js';

export const LINES_PER_REQUEST = 5000;
const LARGEST_BACKUP = 64 * 1024 * 1024;
const MARK = '# for ';

/** A file of lines that wait for the server. Where several endpoints share it, a comment says whose each part is. */
export class InfluxBackup {
  readonly #place: FilePlace;
  readonly #owner: Account | undefined;
  readonly #marks: readonly string[];
  readonly #isShared: boolean;

  /** Lines are written under the first of the `endpointKeys`, and replayed from under any. */
  constructor(place: FilePlace, owner: Account | undefined, endpointKeys: readonly string[], isShared: boolean) {
    this.#place = place;
    this.#owner = owner;
    this.#marks = endpointKeys.map((key) => MARK + key);
    this.#isShared = isShared;
  }

  append(lines: readonly string[]): Promise<void> {
    return withFile(this.#place, 'write', this.#owner, (file, size) => {
      if (size > LARGEST_BACKUP) throw new Error(`${this.#place.path} has reached its limit of 64 MB`);
      return file.appendFile([...(this.#isShared ? this.#marks.slice(0, 1) : []), ...lines, ''].join('\n'));
    });
  }

  /** Says whether it is now empty. After a failure all lines stay, since writing a point twice changes nothing. */
  replay(send: (lines: readonly string[]) => Promise<boolean>): Promise<boolean> {
    return withFile(this.#place, 'read-write', this.#owner, async (file, size) => {
      if (size === 0) return true;
      const [mine, others]: [string[], string[]] = [[], []];
      let isMine = true;
      for (const line of (await file.readFile('utf8')).split('\n').filter(Boolean)) {
        if (line.startsWith(MARK)) isMine = !this.#isShared || this.#marks.includes(line);
        if (!isMine) others.push(`${line}\n`);
        else if (!line.startsWith('#')) mine.push(line);
      }
      for (const lines of chunks(mine, LINES_PER_REQUEST)) if (!(await send(lines))) return false;
      await file.truncate();
      await file.appendFile(others.join(''));
      return true;
    });
  }
}
