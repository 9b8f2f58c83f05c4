import type { Breathe } from '../../common/lists.js';
import { signOf, type Identity, type LineOf } from '../../store/recognise.js';
import type { Store } from '../../store/store.js';
import type { FileRow, SharedDatabase } from '../database/database.js';
import { isSameEdition, readFile, type WrittenFile } from './file.js';

const DOCUMENT = 'last-files';
const OWN_EDITS = 'own-edits';
const MOST_OWN_EDITS = 10;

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

  /** The files that this node has run since the database had its current one, oldest first. */
  get ownEdits(): WrittenFile[] {
    return (this.#store.getJson(OWN_EDITS) ?? []) as WrittenFile[];
  }

  noteOwn(file: WrittenFile): void {
    const earlier = this.ownEdits.filter(({ digest }) => !isSameEdition(digest, file.digest));
    this.#store.putJson(OWN_EDITS, [...earlier, file].slice(-MOST_OWN_EDITS));
    this.#summary = '';
  }

  /** A reading lacks the bodies that the node has read before, and that of its `own` file. */
  follow(rows: readonly FileRow[], self: string, own: WrittenFile): void {
    const summary = JSON.stringify(rows.map((row) => ({ ...row, body: null })));
    if (summary === this.#summary) return;
    this.#summary = summary;
    const bodies = new Map([...this.#saved(), own].map(({ digest, body }) => [digest, body]));
    const whole = rows.map((row) => ({ ...row, body: row.body ?? bodies.get(row.digest) ?? null }));
    this.#store.putJson(DOCUMENT, whole);
    if (rows.some(({ node, digest, isCurrent }) => node === self && isCurrent && digest === own.digest))
      this.#store.putJson(OWN_EDITS, []);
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

  /**
   * The rows, if a rollout was under way. This node's present file, whose body the caller has, is listed as its current
   * one, since it may undo an edit.
   */
  rollouts(self: string, ownDigest: string): FileRow[] {
    const rows = this.#saved();
    if (rows.every(({ isCurrent }) => isCurrent)) return [];
    const earlier = rows.filter(({ node, digest }) => node !== self || !isSameEdition(digest, ownDigest));
    return [
      ...earlier.map((row) => (row.node === self ? { ...row, isCurrent: false } : row)),
      { node: self, digest: ownDigest, rank: Infinity, isCurrent: true, body: null },
    ];
  }

  /** The signs of the monitors that other nodes had, and this one did not in any version. */
  foreignMonitors(self: string, lineOf: LineOf, breathe: Breathe): Set<string> {
    const rows = this.#saved();
    const own = rows.find(({ node, isCurrent }) => node === self && isCurrent);
    const monitorsIn = (body: string | null | undefined): readonly Identity[] =>
      body ? readFile(body, breathe).monitors : [];
    const others = [...new Set(rows.filter(({ digest }) => digest !== own?.digest).map(({ body }) => body))];
    const ownLines = new Set(others.length > 0 ? monitorsIn(own?.body).map(lineOf) : []);
    const foreign = others.flatMap(monitorsIn).filter((spec) => !ownLines.has(lineOf(spec)));
    return new Set(foreign.map(signOf));
  }

  #saved(): FileRow[] {
    return (this.#store.getJson(DOCUMENT) ?? []) as FileRow[];
  }
}
