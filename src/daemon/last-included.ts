import { readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join, relative, resolve, sep } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { codeOf } from '../common/errors.js';
import type { Breathe } from '../common/lists.js';
import type { Loaded } from '../config/load.js';
import type { Machine } from '../config/source.js';
import { decodeText, LARGEST_FILE, readText } from '../config/text-file.js';
import { diskAt } from '../store/disk.js';
import { seal, unseal } from '../store/seal.js';

const FILE = 'included';
const LONGEST_BLANK = 100;

type Included = Loaded['included'];

interface Saved {
  readonly packed: readonly (readonly [path: string, content: string])[];
  readonly unmatched: readonly string[];
}

export const NOTHING_INCLUDED: Included = { contents: new Map(), unmatched: [] };

function unpack(content: string): Buffer {
  return gunzipSync(Buffer.from(content, 'base64'));
}

function isEmpty(path: string, machine: Machine): boolean {
  try {
    const start = machine.read(path, LONGEST_BLANK);
    return start.length <= LONGEST_BLANK && !/\S/.test(decodeText(start));
  } catch (error) {
    return codeOf(error) === 'ENOENT';
  }
}

/** The included files as they were when they were last put in force. They may hold secrets, so they are saved sealed. */
export class LastIncluded {
  /** By absolute path, compressed and in base64. */
  readonly #packed: ReadonlyMap<string, string>;

  /** The patterns that had no file even then. */
  readonly #unmatched: readonly string[];

  private constructor({ packed, unmatched }: Saved) {
    this.#packed = new Map(packed);
    this.#unmatched = unmatched;
  }

  static of({ contents, unmatched }: Included, breathe: Breathe): LastIncluded {
    const pack = ([path, bytes]: [string, Uint8Array]): [string, string] => {
      breathe();
      return [path, gzipSync(bytes, { level: 1 }).toString('base64')];
    };
    return new LastIncluded({ packed: [...contents].map(pack), unmatched });
  }

  /** Undefined if none were saved, or they cannot be read. */
  static read(directory: string): LastIncluded | undefined {
    try {
      const [sealed, key] = [readFileSync(join(directory, FILE)), diskAt(directory).key()];
      const text = key && unseal(sealed, key);
      return text ? new LastIncluded(JSON.parse(text) as Saved) : undefined;
    } catch {
      return undefined;
    }
  }

  /** Throws if the disk fails. */
  save(directory: string): void {
    const [path, key] = [join(directory, FILE), diskAt(directory).key()];
    if (!key) throw new Error('there is no key to seal it');
    const saved: Saved = { packed: [...this.#packed], unmatched: this.#unmatched };
    writeFileSync(`${path}.new`, seal(JSON.stringify(saved), key), { mode: 0o600, flush: true });
    renameSync(`${path}.new`, path);
  }

  static remove(directory: string): void {
    rmSync(join(directory, FILE), { force: true });
  }

  /** The paths of those that are not among these, nor there under a new name. */
  missingFrom({ contents }: Included): string[] {
    const added = [...contents].flatMap(([path, bytes]) => (this.#packed.has(path) ? [] : [bytes]));
    const isRenamed = (content: Buffer): boolean => added.some((bytes) => content.equals(bytes));
    return [...this.#packed].flatMap(([path, content]) =>
      contents.has(path) || isRenamed(unpack(content)) ? [] : path,
    );
  }

  hasNewUnmatchedPattern({ unmatched }: Included): boolean {
    return unmatched.some((pattern) => !this.#unmatched.includes(pattern));
  }

  /** By path: what was in those that are gone now, or empty, as a shell leaves the file that it is about to write. */
  emptiedOn(machine: Machine): Record<string, string> {
    const emptied = [...this.#packed.keys()].filter((path) => isEmpty(path, machine));
    return Object.fromEntries(emptied.map((path) => [path, readText(this.on(machine), path, LARGEST_FILE)]));
  }

  /** The machine as a glob would have found it then. A file that is named outright, and is new, is read as it is now. */
  on(machine: Machine): Machine {
    const namesIn = (directory: string): string[] =>
      [...this.#packed.keys()].flatMap((path) => {
        const [name = ''] = relative(directory, path).split(sep);
        return name === '' || name === '..' ? [] : name;
      });
    return {
      ...machine,
      read: (path, limit) => {
        const packed = this.#packed.get(resolve(path));
        return packed === undefined ? machine.read(path, limit) : unpack(packed);
      },
      list: (path) => {
        const names = [...new Set(namesIn(resolve(path)))].sort();
        const isDirectory = names.length > 0 || machine.list(path) !== undefined;
        return isDirectory ? names : undefined;
      },
    };
  }
}
