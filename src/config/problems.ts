import { UsageError } from '../common/errors.js';
import { singleLine, truncate } from '../common/text.js';
import { formatPlace, type Path, type Place, type Source } from './source.js';

const MOST_LISTED = 100;

export interface Problem {
  readonly where: Path | Place;
  readonly message: string;
}

class ProblemList {
  readonly listed: Problem[] = [];
  total = 0;

  add(where: Path | Place, message: string): void {
    if (this.total++ < MOST_LISTED) this.listed.push({ where, message });
  }

  /** One line for each problem, in file order. */
  format(source: Source): string[] {
    if (this.total === 0) return [];
    const places = source.locate(this.listed.map(({ where }) => ('file' in where ? [] : where)));
    const placed = this.listed
      .map(({ where, message }, index) =>
        'file' in where
          ? { place: where, about: '', message }
          : { place: places[index] ?? { file: '' }, about: formatPath(where), message },
      )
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

function formatPath(path: Path): string {
  // A URL or a whole header that was written as a key has its secret after the colon.
  const named = (key: string): string => `.${truncate(key.replace(/:.*/s, ':…'), 60)}`;
  const text = path.map((step) => (typeof step === 'number' ? `[${step}]` : named(step))).join('');
  return text && `${text.replace(/^\./, '')}: `;
}

/** Collects everything wrong with a configuration, so that one run reports it all. */
export class Problems {
  readonly errors = new ProblemList();
  readonly warnings = new ProblemList();
  readonly #rejected = new Set<string>();

  /** Records an error once for a value, so that a value dropped for its type is not then also called missing. */
  error(path: Path, message: string): void {
    const key = JSON.stringify(path);
    if (this.#rejected.has(key)) return;
    if (this.errors.total < MOST_LISTED) this.#rejected.add(key);
    this.errors.add(path, message);
  }

  /** Runs a parser, and records its complaint in place of a result. */
  attempt<T>(path: Path, parse: () => T): T | undefined {
    try {
      return parse();
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      this.error(path, error.message);
      return undefined;
    }
  }
}
