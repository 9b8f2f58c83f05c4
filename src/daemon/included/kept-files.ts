import { messageOf } from '../../common/errors.js';
import type { Breathe } from '../../common/lists.js';
import type { Loaded } from '../../config/load.js';
import { thisMachine } from '../../system/files.js';
import type { Log } from '../../system/log.js';
import type { DaemonOptions } from '../options.js';
import type { Files } from './files.js';
import { LastIncluded } from './last-included.js';

interface KeptFilesParts {
  readonly options: DaemonOptions;
  /** The state directory. A dry run has none. */
  readonly directory: string | undefined;
  readonly log: Log;
  readonly breathe: Breathe;
}

/** The running daemon's files, and the copies that it keeps of the included ones for the next start. */
export class KeptFiles {
  last = LastIncluded.NONE;
  readonly #parts: KeptFilesParts;

  constructor(parts: KeptFilesParts) {
    this.#parts = parts;
  }

  get files(): Files {
    const { options, breathe } = this.#parts;
    return { path: options.config, machine: thisMachine, options: { ...options, breathe }, last: this.last };
  }

  /** Once those have been put in force. */
  keep({ included }: Pick<Loaded, 'included'>, by: 'start' | 'reload'): void {
    const { directory, log, breathe } = this.#parts;
    this.last = this.last.replacedBy(included, thisMachine, breathe, by);
    if (directory === undefined) return;
    try {
      if (included.contents.size + included.unmatched.length > 0) this.last.save(directory);
      else LastIncluded.remove(directory);
    } catch (error) {
      log.warn(`No copy of the included files could be kept for the next start: ${messageOf(error)}`);
    }
  }
}
