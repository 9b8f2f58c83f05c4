import { readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { codeOf } from '../../common/errors.js';
import type { Breathe } from '../../common/lists.js';
import type { Loaded } from '../../config/load.js';
import type { Machine } from '../../config/source.js';
import { decodeText, LARGEST_FILE, readText } from '../../config/text-file.js';
import { diskAt } from '../../store/disk.js';
import { seal, unseal } from '../../store/seal.js';

const FILE = 'included';
const LONGEST_BLANK = 100;

type Included = Loaded['included'];

interface Saved {
  readonly packed: readonly (readonly [path: string, content: string])[];
  readonly unmatched: readonly string[];
  readonly mountPoints?: readonly string[];
}

export const NOTHING_INCLUDED: Included = { contents: new Map(), unmatched: [] };

export const NO_ENTRIES = Buffer.from('{}');

function unpack(content: string): Buffer {
  return gunzipSync(Buffer.from(content, 'base64'));
}

function directoriesAbove(paths: Iterable<string>): string[] {
  const found = new Set<string>();
  for (const path of paths) for (let at = dirname(path); !found.has(at); at = dirname(at)) found.add(at);
  return [...found];
}

/** A share that has gone stale fails in its own ways. */
function listedOrNone(directory: string, machine: Machine): string[] | undefined {
  try {
    return machine.list(directory);
  } catch {
    return undefined;
  }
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

  /** Those above the files. Once its disk is away, one may be gone too, or show the older files beneath it. */
  readonly mountPoints: readonly string[];

  static readonly NONE = new LastIncluded({ packed: [], unmatched: [] });

  private constructor({ packed, unmatched, mountPoints = [] }: Saved) {
    this.#packed = new Map(packed);
    this.#unmatched = unmatched;
    this.mountPoints = mountPoints;
  }

  get paths(): string[] {
    return [...this.#packed.keys()];
  }

  /** Once those have been put in force. A start may have come before a mount, so only a reload forgets a mount point. */
  replacedBy(
    { contents, unmatched }: Included,
    machine: Machine,
    breathe: Breathe,
    by: 'start' | 'reload',
  ): LastIncluded {
    const pack = ([path, bytes]: [string, Uint8Array]): [string, string] => {
      breathe();
      return [path, gzipSync(bytes, { level: 1 }).toString('base64')];
    };
    const mountPoints = directoriesAbove(contents.keys()).filter(
      (directory) => machine.isMountPoint?.(directory) || (by === 'start' && this.mountPoints.includes(directory)),
    );
    return new LastIncluded({ packed: [...contents].map(pack), unmatched, mountPoints });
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
    const saved: Saved = { packed: [...this.#packed], unmatched: this.#unmatched, mountPoints: this.mountPoints };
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

  goneFrom(machine: Machine): string[] {
    const namesIn = new Map(directoriesAbove(this.paths).map((it) => [it, new Set(listedOrNone(it, machine))]));
    return this.paths.filter((path) => !namesIn.get(dirname(path))?.has(basename(path)));
  }

  /** The patterns that match nothing, and were not like that then. */
  newlyUnmatchedIn({ unmatched }: Included): string[] {
    return unmatched.filter((pattern) => !this.#unmatched.includes(pattern));
  }

  /** By path: what was in those that are gone now, or empty, as a shell leaves the file that it is about to write. */
  emptiedOn(machine: Machine): Record<string, string> {
    const old = this.allOn(machine);
    const emptied = this.paths.filter((path) => isEmpty(path, machine) && !this.contentOf(path)?.equals(NO_ENTRIES));
    return Object.fromEntries(emptied.map((path) => [path, readText(old, path, LARGEST_FILE)]));
  }

  has(path: string): boolean {
    return this.#packed.has(path);
  }

  /** Undefined for a file that is new. */
  contentOf(path: string): Buffer | undefined {
    const packed = this.#packed.get(path);
    return packed === undefined ? undefined : unpack(packed);
  }

  /** The machine with all files as they were then. A new one is read as it is now, but only if it is named outright. */
  allOn(machine: Machine): Machine {
    return this.#on(
      machine,
      () => true,
      (file, limit) => machine.read(file, limit),
    );
  }

  /** The machine with these files as they were then. One of them that is new has nothing in it. */
  someOn(machine: Machine, paths: ReadonlySet<string>): Machine {
    return this.#on(
      machine,
      (path) => paths.has(path),
      () => NO_ENTRIES,
    );
  }

  #on(machine: Machine, isReverted: (path: string) => boolean, readNew: Machine['read']): Machine {
    const reverted = this.paths.filter(isReverted);
    const oldNamesIn = (directory: string): string[] =>
      reverted.flatMap((path) => {
        const [name = ''] = relative(directory, path).split(sep);
        return name === '' || name === '..' ? [] : name;
      });
    return {
      ...machine,
      read: (file, limit) => {
        const path = resolve(file);
        if (!isReverted(path)) return machine.read(file, limit);
        return this.contentOf(path) ?? readNew(file, limit);
      },
      list: (path) => {
        const old = oldNamesIn(resolve(path));
        const present = listedOrNone(path, machine)?.filter((name) => !isReverted(resolve(path, name)));
        return old.length > 0 || present ? [...new Set([...old, ...(present ?? [])])].sort() : undefined;
      },
    };
  }
}
