import type { Identity } from '../../store/recognise.js';
import { isSameEdition, type File } from './file.js';

export const MISSED_EDITS = 'missed-edits';

/** The monitors of a node's file that were removed, renamed or given a new address while it was lost. */
interface Missed {
  readonly digest: string;
  readonly positions: readonly number[];
}

export interface Absentee {
  readonly name: string;
  readonly digest: string;
  /** The positions in its file of what is gone by the edits under way. */
  readonly gone: readonly number[];
  /** Whether they have put back what is at this position. */
  readonly isPutBack: (position: number) => boolean;
}

/** Gives a node that was lost in a rollout its own time to catch up. The judge keeps this in the shared state. */
export class MissedEdits {
  /** Counts the changes. */
  version = 0;
  readonly #missed = new WeakSet<Identity>();
  readonly #files = new WeakMap<Missed, { readonly file: File; readonly marked: File }>();
  #text = '';
  #byNode = new Map<string, Missed>();

  readonly isMissedEdit = (spec: Identity): boolean => this.#missed.has(spec);

  follow(text: string): void {
    if (text === this.#text) return;
    this.#text = text;
    this.#byNode = new Map(JSON.parse(text || '[]') as [string, Missed][]);
    this.version++;
  }

  /** A copy whose monitors `isMissedEdit` knows, since another node may have the same file and have missed nothing. */
  mark(node: string, digest: string, file: File): File {
    const missed = this.#byNode.get(node);
    if (!missed || !isSameEdition(missed.digest, digest)) return file;
    const known = this.#files.get(missed);
    if (known?.file === file) return known.marked;
    const monitors = [...file.monitors];
    for (const position of missed.positions) {
      const spec = monitors[position];
      // Stored peers change their positions without an edit.
      if (spec && !('storedAs' in spec)) this.#missed.add((monitors[position] = { ...spec }));
    }
    const marked = { ...file, monitors };
    this.#files.set(missed, { file, marked });
    return marked;
  }

  /** The document for these nodes, which are lost or have lately been. Undefined if it has not changed. */
  update(absentees: readonly Absentee[]): string | undefined {
    const entries = absentees.flatMap(({ name, digest, gone, isPutBack }) => {
      const earlier = this.#byNode.get(name);
      const isUnedited = earlier !== undefined && isSameEdition(earlier.digest, digest);
      const stillMissed = isUnedited ? earlier.positions.filter((it) => !isPutBack(it)) : [];
      const positions = [...new Set([...stillMissed, ...gone])];
      return positions.length > 0 ? [[name, { digest, positions }]] : [];
    });
    const text = entries.length > 0 ? JSON.stringify(entries) : '';
    return text === this.#text ? undefined : text;
  }
}
