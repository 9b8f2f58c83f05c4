import { readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import type { Breathe } from '../common/lists.js';
import type { Machine } from '../config/source.js';
import { diskAt } from '../store/disk.js';
import { seal, unseal } from '../store/seal.js';

const FILE = 'included';

/** The included files as they were when they were last put in force. They may hold secrets, so they are saved sealed. */
export class LastIncluded {
  /** By absolute path, compressed and in base64. */
  readonly #packed: ReadonlyMap<string, string>;

  private constructor(packed: Iterable<readonly [string, string]>) {
    this.#packed = new Map(packed);
  }

  static of(contents: ReadonlyMap<string, Uint8Array>, breathe: Breathe): LastIncluded {
    const pack = ([path, bytes]: [string, Uint8Array]): [string, string] => {
      breathe();
      return [path, gzipSync(bytes, { level: 1 }).toString('base64')];
    };
    return new LastIncluded([...contents].map(pack));
  }

  /** Undefined if there are none, or they cannot be read. */
  static read(directory: string): LastIncluded | undefined {
    try {
      const [sealed, key] = [readFileSync(join(directory, FILE)), diskAt(directory).key()];
      const text = key && unseal(sealed, key);
      return text ? new LastIncluded(JSON.parse(text) as [string, string][]) : undefined;
    } catch {
      return undefined;
    }
  }

  /** Throws if the disk fails. */
  save(directory: string): void {
    const path = join(directory, FILE);
    const key = this.#packed.size > 0 ? diskAt(directory).key() : undefined;
    if (!key) return rmSync(path, { force: true });
    writeFileSync(`${path}.new`, seal(JSON.stringify([...this.#packed]), key), { mode: 0o600, flush: true });
    renameSync(`${path}.new`, path);
  }

  /** Those of their directories that the machine no longer has. */
  directoriesMissingOn(machine: Machine): string[] {
    return [...new Set([...this.#packed.keys()].map(dirname))].filter((it) => machine.list(it) === undefined);
  }

  /** The machine as it was then. Only what these files say nothing of is as it is now. */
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
        return packed === undefined ? machine.read(path, limit) : gunzipSync(Buffer.from(packed, 'base64'));
      },
      list: (path) => {
        const names = [...new Set(namesIn(resolve(path)))].sort();
        return names.length > 0 ? names : machine.list(path);
      },
    };
  }
}
