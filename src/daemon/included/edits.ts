import type { Machine } from '../../config/source.js';
import { decodeText, LARGEST_FILE } from '../../config/text-file.js';
import type { LastIncluded } from './last-included.js';

// A file with an error has no monitors to compare. So a row that has moved is known by its address, as a word in the text.

/** An IP address, a host's full name, a URL or a token. */
const ADDRESS = /\d\.\d+\.\d+\.\d|:[\da-f]*:|\w\.[a-z]{2}|^[\da-f]{32}$/;

/** What has been done to an included file since it last worked. */
export interface Edit {
  readonly isGone: boolean;
  readonly gained: ReadonlySet<string>;
  readonly lost: ReadonlySet<string>;
}

/** Undefined if it cannot be read. */
export function contentOn(machine: Machine, path: string): Uint8Array | undefined {
  try {
    return machine.read(path, LARGEST_FILE);
  } catch {
    return undefined;
  }
}

function addressesIn(content: Uint8Array | undefined): Set<string> {
  const words = content
    ? (decodeText(content)
        .toLowerCase()
        .match(/[\w.:/-]+/g) ?? [])
    : [];
  return new Set(words.filter((word) => ADDRESS.test(word)).map((word) => word.replace(/\/(32|128)$/, '')));
}

function onlyIn(some: ReadonlySet<string>, others: ReadonlySet<string>): Set<string> {
  return new Set([...some].filter((address) => !others.has(address)));
}

/** By path, for those of the files that have changed. */
export function editsTo(paths: Iterable<string>, last: LastIncluded, machine: Machine): Map<string, Edit> {
  const edits = new Map<string, Edit>();
  for (const path of new Set(paths)) {
    const [old, present] = [last.contentOf(path), contentOn(machine, path)];
    if (present && old?.equals(present)) continue;
    const [before, after] = [addressesIn(old), addressesIn(present)];
    edits.set(path, { isGone: !present, gained: onlyIn(after, before), lost: onlyIn(before, after) });
  }
  return edits;
}

/** The files that a row has moved to or from one of the `reverted`. To take only one of two would lose or double it. */
export function partnersOf(reverted: ReadonlySet<string>, edits: ReadonlyMap<string, Edit>): string[] {
  const undone = [...reverted].flatMap((path) => edits.get(path) ?? []);
  const [gained, lost] = [
    new Set(undone.flatMap((it) => [...it.gained])),
    new Set(undone.flatMap((it) => [...it.lost])),
  ];
  const isPartner = (edit: Edit): boolean =>
    [...edit.lost].some((address) => gained.has(address)) || [...edit.gained].some((address) => lost.has(address));
  return [...edits].flatMap(([path, edit]) => (isPartner(edit) ? path : []));
}
