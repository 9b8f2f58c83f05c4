import { chunks } from '../common/lists.js';
import type { Account } from '../system/privileges.js';
import { MARK, type Claim } from './influx-claim.js';
import { withFile, type FilePlace } from './safe-file.js';

export const LINES_PER_REQUEST = 5000;
const LARGEST_BACKUP = 64 * 1024 * 1024;

/** A file of lines that wait for the server. Several endpoints may share it, so a comment says whose each part is. */
export class InfluxBackup {
  readonly place: FilePlace;
  readonly #owner: Account | undefined;
  readonly claim: Claim;
  /** How many lines the latest replay has found of actions that are gone. */
  orphans = 0;

  constructor(place: FilePlace, owner: Account | undefined, claim: Claim) {
    this.place = place;
    this.#owner = owner;
    this.claim = claim;
  }

  append(lines: readonly string[]): Promise<void> {
    return withFile(this.place, 'write', this.#owner, (file, size) => {
      if (size > LARGEST_BACKUP) throw new Error(`${this.place.path} has reached its limit of 64 MB`);
      return file.appendFile([this.claim.mark, ...lines, ''].join('\n'));
    });
  }

  /** Says whether it is now empty. After a failure all lines stay, since writing a point twice changes nothing. */
  replay(send: (lines: readonly string[]) => Promise<boolean>): Promise<boolean> {
    return withFile(this.place, 'read-write', this.#owner, async (file, size) => {
      if (size === 0) return true;
      const [mine, others]: [string[], string[]] = [[], []];
      let [mark, owner]: [string, ReturnType<Claim['ownerOf']>] = ['', 'mine'];
      this.orphans = 0;
      for (const line of (await file.readFile('utf8')).split('\n').filter(Boolean)) {
        if (line.startsWith(MARK) && line !== mark) [mark, owner] = [line, this.claim.ownerOf(line)];
        if (owner !== 'mine') others.push(`${line}\n`);
        if (line.startsWith('#')) continue;
        if (owner === 'mine') mine.push(line);
        if (owner === 'nobody') this.orphans++;
      }
      for (const lines of chunks(mine, LINES_PER_REQUEST)) if (!(await send(lines))) return false;
      await file.truncate();
      await file.appendFile(others.join(''));
      return true;
    });
  }
}
