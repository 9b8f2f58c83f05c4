import { basename, join, sep } from 'node:path';
import type picomatchTypes from 'picomatch';
import { UsageError } from '../common/errors.js';
import { require } from '../common/require.js';
import type { Machine } from './source.js';

const MOST_DIRECTORIES = 10_000;
const DEEPEST = 20;
const DATA_FILE = /\.(jsonc?|[ct]sv)$/i;
/** Hidden files, the locks and backups of editors and spreadsheets, and a disk's own directory, which only root may read. */
const LEFTOVER = /^[.~#]|^lost\+found$/;

export function isGlob(pattern: string): boolean {
  return /[*?[{]/.test(pattern);
}

/** The JSON and CSV files that an absolute pattern matches, by name. `**` stands for any number of directories. */
export function expandGlob(pattern: string, machine: Machine): string[] {
  const picomatch = require('picomatch') as typeof picomatchTypes;
  let listings = 0;
  const list = (directory: string): string[] => {
    if (++listings > MOST_DIRECTORIES)
      throw new UsageError(`reaches more than ${MOST_DIRECTORIES} files and directories. Make it narrower.`);
    return (machine.list(directory) ?? []).filter((name) => !LEFTOVER.test(name));
  };
  const expand = (path: string, [part, ...rest]: readonly string[], depth: number): string[] => {
    if (part === undefined) return [path];
    if (!isGlob(part)) return expand(join(path, part), rest, depth).filter((it) => rest.length > 0 || exists(it));
    const names = depth < DEEPEST ? list(path) : [];
    if (part !== '**') {
      const isMatch = picomatch(part, { nocase: true });
      return names.filter((name) => isMatch(name)).flatMap((name) => expand(join(path, name), rest, depth + 1));
    }
    const below = names.filter((name) => !DATA_FILE.test(name));
    return [
      ...expand(path, rest.length > 0 ? rest : ['*'], depth),
      ...below.flatMap((name) => expand(join(path, name), [part, ...rest], depth + 1)),
    ];
  };
  const exists = (file: string): boolean => list(join(file, '..')).includes(basename(file));
  return expand(sep, pattern.split(sep).slice(1), 0).filter((file) => DATA_FILE.test(file));
}
