import { UsageError } from '../common/errors.js';

/** The way to a value in the document: `['Peers', 0, 'Network']`. */
export type Path = readonly (string | number)[];

export interface Place {
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
}

/** The only way out of `config/`, so that it does no I/O of its own. */
export interface Machine {
  /** May stop after `limit` + 1 bytes. */
  read(path: string, limit: number): Uint8Array;
  /** The names in a directory, or undefined for anything else. */
  list(path: string): string[] | undefined;
  hasInterface?(name: string): boolean;
  isMountPoint?(directory: string): boolean;
  readonly variables: Readonly<Record<string, string | undefined>>;
}

/** A configuration in any syntax, as the JSON document that it means. */
export interface Source {
  readonly document: unknown;
  /** Where each path was written, or else the nearest value around it. */
  locate(paths: readonly Path[]): Place[];
  /** How a message names the path, where the file has another shape than the document. */
  asWritten?(path: Path): Path;
  /** The objects in which a key was written twice. */
  readonly repeats?: Map<object, Repeat>;
}

export type Entry = readonly [key: string, value: unknown];

/** The object itself has only the last value of each key. */
export interface Repeat {
  readonly entries: Entry[];
  readonly key: string;
  readonly place: Place;
}

/** Keys and fixed words ignore letter case, `_` and `-`. */
export function fold(word: string): string {
  return word.toLowerCase().replace(/[-_]/g, '');
}

export function placeAt(file: string, text: string, offset: number): Place {
  let line = 1;
  let lineStart = 0;
  for (let end = text.indexOf('\n'); end >= 0 && end < offset; end = text.indexOf('\n', end + 1)) {
    line++;
    lineStart = end + 1;
  }
  return { file, line, column: offset - lineStart + 1 };
}

export function formatPlace({ file, line, column }: Place): string {
  return [file, line, column].filter((part) => part !== undefined).join(':');
}

/** For a fault after which nothing more can be read. */
export function fatal(place: Place, message: string): UsageError {
  return new UsageError(`${formatPlace(place)}: ${message}`);
}
