import { realpathSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { holdBreath } from '../../common/lists.js';
import type { Machine } from '../../config/source.js';
import { labelOf } from '../../config/stored-peers.js';
import { contentOn } from '../included/edits.js';
import { tryReading, type Files } from '../included/files.js';
import { NO_ENTRIES } from '../included/last-included.js';
import { withOldFiles } from '../included/old-files.js';
import { rollOf, type Roll } from './roll.js';

function realPathOf(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path === dirname(path) ? path : join(realPathOf(dirname(path)), basename(path));
  }
}

/** The machine once an export has made that file, so that a glob can find it. */
function withFile(target: string, machine: Machine): Machine {
  if (contentOn(machine, target)) return machine;
  return {
    ...machine,
    read: (path, limit) => (realPathOf(resolve(path)) === target ? NO_ENTRIES : machine.read(path, limit)),
    list: (path) => {
      const names = machine.list(path);
      return names && realPathOf(resolve(path)) === dirname(target) ? [...names, basename(target)].sort() : names;
    },
  };
}

/**
 * By their labels, the stored peers that the files on the disk have already, each with its name there. None if the
 * `target` is not read with those files, as another node's is not.
 */
export function listedBeside(target: string, roll: Roll, given: Files): Map<string, string> {
  const files = { ...given, machine: withFile(target, given.machine) };
  const present = tryReading(files);
  const loaded = present.loaded ?? withOldFiles(files, [], present);
  const paths = [resolve(files.path), ...present.asked.keys(), ...(loaded?.included.contents.keys() ?? [])];
  if (!loaded || !paths.some((path) => realPathOf(path) === target)) return new Map();
  const { hidden } = rollOf(loaded.config, roll.list, files.options.breathe ?? holdBreath);
  return new Map(hidden.flatMap(({ peer, reason, by }) => (reason === 'covered' ? [] : [[labelOf(peer), by]])));
}
