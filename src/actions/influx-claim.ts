import { resolve } from 'node:path';
import { digest } from '../common/digest.js';
import type { InfluxAction } from '../config/model.js';
import { PLACEHOLDER } from './placeholders.js';

// Each part of a backup starts with a comment that tells whose lines follow, also after an edit:
// `# for DATABASE WRITER OTHER…`, with the keys of all the actions that shared the file at that time.

export const MARK = '# for ';

/** An edit of the login or the precision leaves the database the same. */
function databaseOf(endpoint: string): string {
  const [path, ...parameters] = endpoint.split(/[?&]/);
  return digest(path, parameters.filter((it) => !/^(u|p|token|precision)=/.test(it)).sort()).slice(0, 8);
}

/** `DATABASE@SERVER` */
function keyOf({ origin, endpoint }: InfluxAction): string {
  return `${databaseOf(endpoint)}@${digest(origin).slice(0, 8)}`;
}

function isSameDatabase(key: string, other: string): boolean {
  return key.split('@')[0] === other.split('@')[0];
}

/** The writer, or else the action that an edit has made of it: a new one for its database, or the only one for a new database. */
function heirOf(writer: string, others: readonly string[], present: readonly string[]): string | undefined {
  if (present.includes(writer)) return writer;
  const added = present.filter((key) => !others.includes(key));
  const forNewDatabases = added.filter((key) => !others.some((other) => isSameDatabase(key, other)));
  const isOnlyEdit =
    forNewDatabases.length === 1 && others.every((other) => present.some((key) => isSameDatabase(key, other)));
  return added.find((key) => isSameDatabase(key, writer)) ?? (isOnlyEdit ? forNewDatabases[0] : undefined);
}

/** Tells which parts of a backup are one endpoint's. */
export class Claim {
  readonly #action: InfluxAction;
  readonly #key: string;
  readonly #database: string;
  readonly #wholeUrl: string;
  /** The keys of the actions that share the file. */
  #present: readonly string[];

  /** `path` is the action's `Endpoint` with its placeholders filled in. */
  constructor(action: InfluxAction, path: string) {
    this.#action = action;
    this.#key = keyOf(action);
    this.#database = databaseOf(path);
    this.#wholeUrl = digest((action.otherOrigin ?? action.origin) + path);
    this.#present = [this.#key];
  }

  get mark(): string {
    return MARK + [this.#database, ...new Set([this.#key, ...this.#present])].join(' ');
  }

  /** An action that a reload has replaced may still have lines to keep, and they are marked as before. */
  follow(actions: readonly InfluxAction[]): void {
    const fileOf = ({ backupPath = '' }: InfluxAction): string => resolve(backupPath);
    const present = new Set(actions.filter((it) => fileOf(it) === fileOf(this.#action)).map(keyOf));
    if (present.has(this.#key)) this.#present = [...present];
  }

  owns(mark: string): boolean {
    const [database, writer, ...others] = mark.slice(MARK.length).trim().split(' ');
    const hasManyDatabases = this.#action.endpoint.search(PLACEHOLDER) >= 0;
    // Earlier versions marked only a shared file, by the whole URL.
    if (writer === undefined) return database === this.#wholeUrl || (this.#present.length === 1 && !hasManyDatabases);
    if (hasManyDatabases && database !== this.#database) return false;
    return heirOf(writer, others, this.#present) === this.#key;
  }
}
