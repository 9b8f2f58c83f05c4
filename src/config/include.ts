import { dirname, isAbsolute, join, resolve } from 'node:path';
import { messageOf, UsageError } from '../common/errors.js';
import { append, holdBreath, listOf, type Breathe } from '../common/lists.js';
import { readCsv } from './csv.js';
import { expandGlob, isGlob } from './glob.js';
import { readJson } from './json.js';
import { sectionFor } from './key-slips.js';
import { normalise, type NormaliseOptions } from './normalise.js';
import { Problems, type Origin } from './problems.js';
import { fatal, type Machine, type Path, type Source } from './source.js';
import { NO_CONFIGURATION, syntaxOf } from './syntax.js';
import { LARGEST_FILE, MEGABYTE, readText } from './text-file.js';

type Fields = Record<string, unknown>;

const LISTS = ['Peers', 'Targets', 'Groups', 'Discover', 'Maintenance'];
const MOST_FILES = 10_000;

/** The entries of one list from `start` on came from that file. */
interface Share {
  readonly start: number;
  readonly source: Source;
}

/** A file may be a bare list of monitors. */
function bySection(source: Source, items: readonly unknown[]): Source {
  const document: Record<string, unknown[]> = {};
  const positions: Record<string, number[]> = {};
  items.forEach((item, position) => {
    const section = sectionFor(item) ?? 'Peers';
    (document[section] ??= []).push(item);
    (positions[section] ??= []).push(position);
  });
  const asWritten = ([section = '', index = 0, ...rest]: Path): Path => [
    positions[section]?.[Number(index)] ?? 0,
    ...rest,
  ];
  return { ...source, document, asWritten, locate: (paths) => source.locate(paths.map(asWritten)) };
}

function parse(file: string, text: string, problems: Problems, breathe: Breathe): Source {
  // It may be in the middle of being saved.
  if (!/\S/.test(text)) throw fatal({ file }, 'is empty. Give it a header line or {}, or take it out of "Include".');
  const syntax = syntaxOf(file, text);
  if (syntax === 'csv') return readCsv(file, text, problems, { breathe });
  if (syntax !== 'json')
    throw fatal({ file }, NO_CONFIGURATION[syntax] ?? 'is neither JSON nor CSV. Convert it with "lastseen import".');
  const source = readJson(file, text, problems, breathe);
  if (Array.isArray(source.document)) return bySection(source, source.document);
  if (typeof source.document === 'object' && source.document !== null) return source;
  throw fatal({ file }, 'must be an object with "Peers", "Targets" or "Groups", or a list of monitors.');
}

/** The peers in the text of a file for `Include`, as they are written. Throws if some part of it cannot be read. */
export function peersIn(file: string, text: string): readonly object[] {
  const [problems, breathe] = [new Problems(), holdBreath];
  const source = parse(file, text, problems, breathe);
  const { Peers } = normalise(source, { problems, breathe }) as { Peers?: object[] };
  if (problems.errors.total > 0) throw new UsageError(problems.errors.format(source).join('\n'));
  return listOf(Peers);
}

/** Appends the lists of the files that `Include` names to the main file's, and remembers where each entry came from. */
export class Includes {
  /** By their absolute paths. */
  readonly contents = new Map<string, Uint8Array>();
  /** The globs and directories in which no file was found. */
  readonly unmatched: string[] = [];
  readonly #machine: Machine;
  readonly #options: NormaliseOptions;
  readonly #shares = new Map<string, Share[]>();
  readonly #read = new Set<string>();
  #characters = 0;

  constructor(machine: Machine, options: NormaliseOptions) {
    const read: Machine['read'] = (file, limit) => {
      const bytes = machine.read(file, limit);
      this.contents.set(resolve(file), bytes);
      return bytes;
    };
    this.#machine = { ...machine, read };
    this.#options = options;
  }

  /** The main file's document must have been normalised. */
  addTo(main: Fields, file: string): void {
    this.#read.add(resolve(file));
    const pending: [Fields, string, Source | undefined][] = [[main, file, undefined]];
    for (const [document, from, source] of pending) {
      for (const name of this.#filesNamedIn(document, from, source)) {
        const included = this.#readFile(name);
        this.#options.problems.originOf = (path) => ({ path, source: included });
        const fields = normalise(included, this.#options) as Fields;
        this.#append(main, fields, included);
        pending.push([fields, name, included]);
      }
    }
  }

  originOf(path: Path): Origin {
    const [list = '', index, ...rest] = path;
    const share = typeof index === 'number' && this.#shares.get(String(list))?.findLast(({ start }) => start <= index);
    return share ? { path: [list, index - share.start, ...rest], source: share.source } : { path };
  }

  #filesNamedIn({ Include: patterns }: Fields, from: string, source: Source | undefined): string[] {
    const { problems } = this.#options;
    problems.originOf = (path) => ({ path, source });
    const files = listOf(patterns).flatMap((pattern, index) => {
      const path = Array.isArray(patterns) ? ['Include', index] : ['Include'];
      // The schema refuses it.
      if (typeof pattern !== 'string' || pattern === '') return [];
      const isBareWord = !/[./*]/.test(pattern);
      const found = problems.attempt(path, () => this.#expand(pattern, from, isBareWord));
      if (found?.length === 0) {
        this.unmatched.push(pattern);
        if (isBareWord && !this.#machine.list(join(dirname(from), pattern)))
          problems.slips.add(path, 'is no file or directory. Write a path, such as "sites.csv".');
        else problems.warnings.add(path, 'matches no JSON or CSV file. Check the path.');
      }
      return found ?? [];
    });
    return files.filter((file) => !this.#read.has(resolve(file)) && this.#read.add(resolve(file)));
  }

  #expand(written: string, from: string, isBareWord: boolean): string[] {
    const pattern = isAbsolute(written) ? written : join(dirname(from), written);
    try {
      if (this.#machine.list(pattern)) return expandGlob(resolve(pattern, '*'), this.#machine);
      if (isBareWord) return [];
      return isGlob(written) ? expandGlob(resolve(pattern), this.#machine) : [pattern];
    } catch (error) {
      throw error instanceof UsageError ? error : new UsageError(`cannot be searched: ${messageOf(error)}`);
    }
  }

  #readFile(file: string): Source {
    const { problems, breathe } = this.#options;
    const text = readText(this.#machine, file, LARGEST_FILE, problems);
    if ((this.#characters += text.length) > LARGEST_FILE || this.#read.size > MOST_FILES)
      throw fatal(
        { file },
        `is over the limit of ${MOST_FILES} included files or ${LARGEST_FILE / MEGABYTE} MB in all.`,
      );
    return parse(file, text, problems, breathe);
  }

  #append(main: Fields, fields: Fields, source: Source): void {
    const { problems } = this.#options;
    for (const [key, value] of Object.entries(fields)) {
      if (key === 'Include' && !listOf(value).every((it) => typeof it === 'string'))
        problems.error([key], 'must be a path or a list of paths.');
      if (key === 'Include' || key === '$schema') continue;
      const list = main[key] ?? [];
      if (!LISTS.includes(key))
        problems.error([key], `belongs in the main file. An included one may have ${LISTS.join(', ')} and Include.`);
      else if (!Array.isArray(value)) problems.error([key], 'must be a list in [ ].');
      else if (Array.isArray(list)) {
        append(this.#shares, key, { start: list.length, source });
        for (const item of value) list.push(item);
        main[key] = list;
      }
    }
  }
}
