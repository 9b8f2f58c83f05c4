import type { Breathe } from '../../common/lists.js';
import { signOf } from '../../store/recognise.js';
import type { Store } from '../../store/store.js';
import type { FileRow, SharedDatabase } from '../database/database.js';
import { readFile, type WrittenFile } from './file.js';
import { successionsIn } from './successions.js';
import { Versions } from './versions.js';

const DOCUMENT = 'last-files';

function currentRank(rows: readonly FileRow[], node: string): number {
  return rows.find((row) => row.node === node && row.isCurrent)?.rank ?? -Infinity;
}

/** All nodes' files as this node last read them, for when the database is away, or has gone back in time. */
export class LastFiles {
  readonly #store: Store;
  #summary = '';

  /** `store` is the node's own. */
  constructor(store: Store) {
    this.#store = store;
  }

  /** A reading lacks the bodies that the node has read before, and that of its `own` file. */
  follow(rows: readonly FileRow[], own: WrittenFile): void {
    const summary = JSON.stringify(rows.map((row) => ({ ...row, body: null })));
    if (summary === this.#summary) return;
    this.#summary = summary;
    const bodies = new Map([...this.#saved(), own].map(({ digest, body }) => [digest, body]));
    const whole = rows.map((row) => ({ ...row, body: row.body ?? bodies.get(row.digest) ?? null }));
    this.#store.putJson(DOCUMENT, whole);
  }

  /** Puts back this node's files, and another's if those that are `listed` are older. Nodes that have been `retired` leave again. */
  async restore(
    database: SharedDatabase,
    self: string,
    listed: readonly FileRow[],
    retired: readonly string[],
  ): Promise<void> {
    const saved = this.#saved();
    const members = new Set(saved.map(({ node }) => node));
    for (const node of members) {
      const rows = saved.filter((row) => row.node === node && row.body !== null);
      const listedRank = node === self ? -Infinity : currentRank(listed, node);
      if (currentRank(rows, node) > listedRank) await database.restoreFiles(node, rows);
    }
    for (const node of new Set(listed.map((row) => row.node)))
      if (retired.includes(node) && !members.has(node) && node !== self) await database.retire(node);
  }

  /** The signs of the monitors that other nodes had, and this one did not in any version. */
  foreignMonitors(self: string, breathe: Breathe): Set<string> {
    const rows = this.#saved();
    const ownDigest = rows.find(({ node, isCurrent }) => node === self && isCurrent)?.digest;
    const bodies = new Map(rows.flatMap(({ digest, body }) => (body ? [[digest, body]] : [])));
    if (bodies.size < 2) return new Set();

    const files = new Map([...bodies].map(([digest, body]) => [digest, readFile(body, breathe)]));
    const successions = successionsIn(rows).map((digests) => digests.flatMap((it) => files.get(it) ?? []));
    const versions = new Versions(successions, breathe);
    const ownLines = new Set(files.get(ownDigest ?? '')?.monitors.map(versions.lineOf));
    const all = [...files.values()].flatMap(({ monitors }) => monitors);
    return new Set(all.filter((spec) => !ownLines.has(versions.lineOf(spec))).map(signOf));
  }

  #saved(): FileRow[] {
    return (this.#store.getJson(DOCUMENT) ?? []) as FileRow[];
  }
}
