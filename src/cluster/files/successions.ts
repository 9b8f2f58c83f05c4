import type { FileRow } from '../database/database.js';
import type { File } from './file.js';

/** The files that a node has had in a rollout's time, oldest first. The last is its current one. */
export type Succession = readonly File[];

export type Edit = readonly [before: File, after: File];

/** The digests of each node's succession. */
export function successionsIn(rows: readonly FileRow[]): string[][] {
  const oldestFirst = rows.filter(({ isCurrent }) => !isCurrent).sort((left, right) => left.rank - right.rank);
  return rows
    .filter(({ isCurrent }) => isCurrent)
    .map((current) => [...oldestFirst.filter(({ node }) => node === current.node), current].map((row) => row.digest));
}

/** From each file that has been replaced to its node's current one. */
export function wholeEdits(successions: readonly Succession[]): Edit[] {
  return successions.flatMap((files) => files.slice(0, -1).map((file): Edit => [file, files.at(-1) ?? file]));
}

/** Whether some node has gone from the one to the other by way of a third. */
function hasSteps([before, after]: Edit, successions: readonly Succession[]): boolean {
  return successions.some((files) => files.includes(before) && files.indexOf(after) > files.indexOf(before) + 1);
}

/** From each file to the next. Where one node has made in steps what another has made at once, the steps tell more. */
export function singleEdits(successions: readonly Succession[]): Edit[] {
  const edits = successions.flatMap((files) => files.slice(1).map((file, at): Edit => [files[at] ?? file, file]));
  return edits.filter((edit) => !hasSteps(edit, successions));
}
