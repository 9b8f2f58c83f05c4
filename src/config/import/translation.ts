import { fold, type Path, type Place, type Source } from '../source.js';

/** A JSON document being written from another syntax, and where each part of it came from. */
export class Translation implements Source {
  readonly document: { Targets: Record<string, unknown>[] } & Record<string, unknown> = { Targets: [] };
  readonly #places = new Map<string, Place>();
  readonly #file: string;

  constructor(file: string) {
    this.#file = file;
  }

  note(path: Path, place: Place): void {
    this.#places.set(fold(path.join('\n')), place);
  }

  locate(paths: readonly Path[]): Place[] {
    return paths.map(
      (path) =>
        path.map((_, cut) => this.#places.get(fold(path.slice(0, path.length - cut).join('\n')))).find(Boolean) ?? {
          file: this.#file,
        },
    );
  }
}

export function seconds(amount: number): string {
  return `${Number(amount.toFixed(6))}s`;
}
