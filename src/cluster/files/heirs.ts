import { append } from '../../common/lists.js';
import type { MonitorSpec } from '../../config/model.js';
import type { File } from './file.js';
import type { Rollout } from './rollout.js';

/** By line: the other lines that have come out of the same monitor. */
function rivalsIn({ forks, lineOf }: Rollout): Map<string, string[]> {
  const families = new Map<string, string[]>();
  for (const [earlier, later] of forks) append(families, lineOf(earlier), lineOf(later));
  const rivals = new Map<string, string[]>();
  for (const [first, others] of families) for (const line of [first, ...others]) rivals.set(line, [first, ...others]);
  return rivals;
}

/**
 * Where two nodes rename one monitor differently, its history and incident belong to the name at a node that was hearing it.
 * Say that `cam` pings only west, east calls it `Cam`, and then west `Camera`. The monitor in force is renamed to `Camera`
 * here, so `Cam` is the new one when both come into force. Undefined if there is nothing to rename.
 */
export function withHeirsNames(
  inForce: File,
  rollout: Rollout,
  witnessesFiles: (index: number) => File[],
): File | undefined {
  if (rollout.forks.length === 0) return undefined;
  const { lineOf } = rollout;
  const rivals = rivalsIn(rollout);
  const linesInForce = new Set(inForce.monitors.map(lineOf));
  const byLine = new Map<File, Map<string, MonitorSpec>>();
  const find = (file: File, line: string): MonitorSpec | undefined => {
    if (!byLine.has(file)) byLine.set(file, new Map(file.monitors.map((spec) => [lineOf(spec), spec])));
    return byLine.get(file)?.get(line);
  };

  const heirOf = (spec: MonitorSpec, index: number): MonitorSpec | undefined => {
    const newLines = rivals.get(lineOf(spec))?.filter((line) => !linesInForce.has(line)) ?? [];
    const files = newLines.length > 0 ? witnessesFiles(index) : [];
    if (files.some((file) => find(file, lineOf(spec)))) return undefined;
    return files.flatMap((file) => newLines.flatMap((line) => find(file, line) ?? []))[0];
  };
  const monitors = inForce.monitors.map((spec, index) => {
    const heir = heirOf(spec, index);
    return heir ? { ...spec, name: heir.name } : spec;
  });
  return monitors.some((spec, index) => spec !== inForce.monitors[index]) ? { ...inForce, monitors } : undefined;
}
