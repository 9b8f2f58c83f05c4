import { dirname } from 'node:path';
import { UsageError } from '../common/errors.js';
import type { Problem } from '../common/problem.js';
import { loadConfig, type Loaded, type LoadOptions } from '../config/load.js';
import type { Machine } from '../config/source.js';
import { slipsProblem } from './hints.js';
import type { LastIncluded } from './last-included.js';

export interface FirstLoad extends Loaded {
  /** What the start has put up with. A reload takes no file that has it. */
  readonly problem: Problem | undefined;
}

function attempt(load: () => Loaded): Loaded | UsageError {
  try {
    return load();
  } catch (error) {
    if (error instanceof UsageError) return error;
    throw error;
  }
}

function withOldFiles(loaded: Loaded, fault: string): FirstLoad {
  const problem: Problem = {
    kind: 'configuration',
    cause: `lastseen has started with its included files as they last worked, because of this: ${fault}`,
    remedy: 'Run "lastseen check", correct the file, and reload.',
  };
  return { ...loaded, warnings: [...loaded.warnings, problem.cause], problem };
}

/**
 * Reads the configuration for a start. A half-filled row, or a disk that is not mounted, must not end the monitoring at the
 * next boot, so the included files then count as they last did, as after a reload that is refused.
 */
export function loadForStart(
  path: string,
  machine: Machine,
  options: LoadOptions,
  last: LastIncluded | undefined,
): FirstLoad {
  const load = (includeFrom: Machine): Loaded | UsageError =>
    attempt(() => loadConfig(path, machine, { ...options, toleratesSlips: true, includeFrom }));
  const present = load(machine);
  const missing = last?.directoriesMissingOn(machine) ?? [];
  const isInDoubt = present instanceof UsageError || missing.length > 0;
  const earlier = last && isInDoubt ? load(last.on(machine)) : undefined;
  const usable = earlier instanceof UsageError ? undefined : earlier;
  if (present instanceof UsageError) {
    if (!usable) throw present;
    return withOldFiles(usable, present.message.split('\n')[0] ?? '');
  }
  // The main file may no longer ask for it.
  const lost = [...(usable?.included.keys() ?? [])].map(dirname).find((it) => missing.includes(it));
  if (usable && lost !== undefined) return withOldFiles(usable, `the directory ${lost} is missing.`);
  return { ...present, problem: slipsProblem(present.slips) };
}
