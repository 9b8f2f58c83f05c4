import { resolve } from 'node:path';
import { loadConfig, Refusal, type Loaded, type LoadOptions } from '../../config/load.js';
import type { Machine } from '../../config/source.js';
import type { LastIncluded } from './last-included.js';

/** Where the daemon's configuration comes from. */
export interface Files {
  readonly path: string;
  readonly machine: Machine;
  readonly options: LoadOptions;
  readonly last: LastIncluded | undefined;
}

type Outcome =
  { readonly loaded: Loaded; readonly error?: never } | { readonly error: Refusal; readonly loaded?: never };

export type Reading = Outcome & {
  /** The included files that it got as far as, by absolute path, each with the name that messages give it. */
  readonly asked: ReadonlyMap<string, string>;
};

/** As for a start, which a slip must not stop. */
export function tryReading({ path, machine, options }: Files, includeFrom: Machine = machine): Reading {
  const asked = new Map<string, string>();
  const read: Machine['read'] = (file, limit) => {
    asked.set(resolve(file), file);
    return includeFrom.read(file, limit);
  };
  try {
    const all = { ...options, toleratesSlips: true, includeFrom: { ...includeFrom, read } };
    return { loaded: loadConfig(path, machine, all), asked };
  } catch (error) {
    if (error instanceof Refusal) return { error, asked };
    throw error;
  }
}
