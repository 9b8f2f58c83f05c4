import { UsageError } from '../common/errors.js';
import { append } from '../common/lists.js';
import { singleLine, truncate } from '../common/text.js';
import { formatPlace, type Path, type Place, type Source } from './source.js';

const MOST_LISTED = 100;

export class Unresolved extends UsageError {}

/** Where a value was written. Without a `source`, that is the main file. */
export interface Origin {
  readonly path: Path;
  readonly source?: Source | undefined;
}

export interface Problem {
  readonly where: Path | Place;
  readonly source?: Source | undefined;
  readonly message: string;
}

interface Placed {
  readonly place: Place;
  readonly about: string;
  readonly message: string;
}

function formatPath(path: Path): string {
  // A URL or a whole header that was written as a key has its secret after the colon.
  const named = (key: string): string => `.${truncate(key.replace(/:.*/s, ':…'), 60)}`;
  const text = path.map((step) => (typeof step === 'number' ? `[${step}]` : named(step))).join('');
  return text && `${text.replace(/^\./, '')}: `;
}

function placeAll(problems: readonly Problem[], source: Source): Placed[] {
  const places = source.locate(problems.map(({ where }) => ('file' in where ? [] : where)));
  return problems.map(({ where, message }, index) => {
    if ('file' in where) return { place: where, about: '', message };
    return { place: places[index] ?? { file: '' }, about: formatPath(source.asWritten?.(where) ?? where), message };
  });
}

class ProblemList {
  readonly listed: Problem[] = [];
  total = 0;
  readonly #originOf: (path: Path) => Origin;
  readonly #known = new Map<Source | undefined, Set<string>>();

  constructor(originOf: (path: Path) => Origin) {
    this.#originOf = originOf;
  }

  /** Many monitors may take one value from `Defaults`, so it is listed once for each `topic`. */
  add(where: Path | Place, message: string, topic = message): void {
    const { path, source } = 'file' in where ? { path: undefined, source: undefined } : this.#originOf(where);
    const [key, known] = [JSON.stringify([path ?? where, topic]), this.#known.get(source) ?? new Set<string>()];
    if (known.has(key) || this.total++ >= MOST_LISTED) return;
    this.#known.set(source, known.add(key));
    this.listed.push({ where: path ?? where, source, message });
  }

  /** One line for each problem, in file order. */
  format(main: Source): string[] {
    const bySource = new Map<Source, Problem[]>();
    for (const problem of this.listed) append(bySource, problem.source ?? main, problem);
    const placed = [...bySource]
      .flatMap(([source, problems]) => placeAll(problems, source))
      .sort(
        ({ place: left }, { place: right }) =>
          left.file.localeCompare(right.file) || (left.line ?? 0) - (right.line ?? 0),
      );
    // One line of an srd file may stand for several targets.
    const lines = placed
      .filter(
        (problem, index) =>
          index === placed.findIndex(({ place, message }) => message === problem.message && place === problem.place),
      )
      .map(({ place, about, message }) => singleLine(`${formatPlace(place)}: ${about}${message}`));
    return this.total > MOST_LISTED ? [...lines, `… and ${this.total - MOST_LISTED} more.`] : lines;
  }
}

/** Collects everything wrong with a configuration, so that one run reports it all. */
export class Problems {
  /** The reader sets it once the document is no longer as the main file has it. */
  originOf = (path: Path): Origin => ({ path });
  /** It will be a part of another file, which may have the monitors and variables that it names. */
  isFragment = false;
  readonly errors = new ProblemList((path) => this.originOf(path));
  /** Mistakes that would lose a monitor, lose alerts or mute others. They are errors, except at a start. */
  readonly slips = new ProblemList((path) => this.originOf(path));
  readonly warnings = new ProblemList((path) => this.originOf(path));

  /** The last key in each error's path. */
  get keysAtFault(): string[] {
    const paths = this.errors.listed.flatMap(({ where }) => ('file' in where ? [] : [where]));
    return paths.flatMap((path) => path.findLast((step) => typeof step === 'string') ?? []);
  }

  /** Records an error once for a value, so that a value dropped for its type is not then also called missing. */
  error(path: Path, message: string): void {
    this.errors.add(path, message, '');
  }

  /** For a name or a variable that is not known here. */
  unresolved(path: Path, message: string): void {
    (this.isFragment ? this.warnings : this.errors).add(path, message, '');
  }

  /** Runs a parser, and records its complaint in place of a result. */
  attempt<T>(path: Path, parse: () => T): T | undefined {
    try {
      return parse();
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      if (error instanceof Unresolved) this.unresolved(path, error.message);
      else this.error(path, error.message);
      return undefined;
    }
  }
}
