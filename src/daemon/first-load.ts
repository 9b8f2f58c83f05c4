import { UsageError } from '../common/errors.js';
import type { Problem } from '../common/problem.js';
import { quote } from '../common/text.js';
import { loadConfig, type Loaded, type LoadOptions } from '../config/load.js';
import type { Machine } from '../config/source.js';
import { slipsProblem } from './hints.js';
import type { LastIncluded } from './last-included.js';

export interface FirstLoad extends Loaded {
  /** What the start has put up with. A reload takes no file that has it. */
  readonly problem: Problem | undefined;
}

function withOldFiles(loaded: Loaded, fault: string): FirstLoad {
  const problem: Problem = {
    kind: 'configuration',
    cause: `lastseen has started with its included files as they last worked, because of this: ${fault}`,
    remedy: 'Run "lastseen check", correct any mistake, and reload.',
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
  const load = (includeFrom: Machine): Loaded =>
    loadConfig(path, machine, { ...options, toleratesSlips: true, includeFrom });
  const loadEarlier = (): Loaded | undefined => {
    try {
      return last && load(last.on(machine));
    } catch (error) {
      if (error instanceof UsageError) return undefined;
      throw error;
    }
  };

  let present: Loaded;
  try {
    present = load(machine);
  } catch (error) {
    const earlier = error instanceof UsageError && loadEarlier();
    if (!earlier) throw error;
    return withOldFiles(earlier, error.message.split('\n')[0] ?? '');
  }
  const { unmatched } = present.included;
  const earlier = unmatched.length > 0 ? loadEarlier() : undefined;
  const emptied = earlier && unmatched.find((pattern) => !earlier.included.unmatched.includes(pattern));
  if (earlier && emptied) return withOldFiles(earlier, `${quote(emptied)} no longer matches any file.`);
  return { ...present, problem: slipsProblem(present.slips) };
}
