import { dirname, resolve } from 'node:path';
import { formatDuration, parseDuration } from '../common/duration.js';
import { UsageError } from '../common/errors.js';
import { SECRET_SLOT } from '../common/placeholders.js';
import { withZoneInFragment } from '../common/server-url.js';
import { quote } from '../common/text.js';
import { Unresolved, type Problems } from './problems.js';
import type { Machine, Path } from './source.js';
import { MEGABYTE, readText } from './text-file.js';

/** Reads single values. A bad one is recorded and comes back undefined, so that reading can go on. */
export class Values {
  readonly #interfaces = new Set<string>();

  constructor(
    readonly problems: Problems,
    readonly machine: Machine,
    readonly file: string,
  ) {}

  parse<T>(path: Path, text: string | undefined, parser: (text: string) => T): T | undefined {
    return text === undefined ? undefined : this.problems.attempt(path, () => parser(text));
  }

  /** It may come up later, so this is no error. Each name is looked up once. */
  warnOfMissingInterface(path: Path, name: string | undefined): void {
    if (name === undefined || this.#interfaces.has(name)) return;
    this.#interfaces.add(name);
    if (this.machine.hasInterface?.(name) === false)
      this.problems.warnings.add(
        path,
        `this machine has no interface ${quote(name)} now. Name the one that the pings use here, not the device's own, or leave it out.`,
      );
  }

  duration(path: Path, text: string | undefined, shortest = 0): number | undefined {
    return this.parse(path, text || undefined, (written) => {
      const duration = parseDuration(written);
      if (duration < shortest)
        throw new UsageError(`${quote(written)} is too short. Use at least "${formatDuration(shortest)}".`);
      return duration;
    });
  }

  /** Fills in `${NAME}` and `${file:PATH}`, then parses. The parser's errors must not repeat the value. */
  secret<T>(path: Path, text: string | undefined, parser: (text: string) => T): T | undefined {
    return this.parse(path, text, (written) =>
      parser(written.replace(SECRET_SLOT, (slot) => this.#lookUp(slot.slice(2, -1))).trim()),
    );
  }

  #lookUp(source: string): string {
    const name = source.replace(/^file:/, '');
    const isFile = name !== source;
    const value = isFile
      ? readText(this.machine, resolve(dirname(this.file), name), MEGABYTE).trim()
      : this.machine.variables[name];
    if (typeof value === 'string' && value !== '') return value;
    // It may be the secret itself.
    if (!isFile && !/^\w*$/.test(name))
      throw new UsageError(
        "has something between ${ and } that is not a variable's name. Write a name there, or remove them.",
      );
    throw new Unresolved(
      isFile
        ? `the file ${quote(name)} is empty. Put the value in it.`
        : `the environment variable ${quote(name)} is not set. Set it, or write the value here.`,
    );
  }
}

export function parseHttpUrl(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url.href;
  if (/^https?:\/\/[^/]*:.*[/?#].*@/i.test(text))
    throw new UsageError('is not an HTTP URL. In a password, write / as %2F, ? as %3F and # as %23.');
  throw new UsageError('is not an HTTP URL. Start it with http:// or https://, followed by a host.');
}

/** For a server that lastseen sends to, whose address may have a zone. */
export function parseServerUrl(text: string): string {
  return parseHttpUrl(withZoneInFragment(text));
}

export function parseHeaderValue(text: string): string {
  if (/^[\t\P{Cc}]*$/u.test(text)) return text;
  throw new UsageError('holds a line break or another control character, which a header cannot carry. Remove it.');
}
