import { isDeepStrictEqual } from 'node:util';
import { walk, type Breathe } from '../common/lists.js';
import { quote } from '../common/text.js';
import { isNote } from './key-slips.js';
import type { Problems } from './problems.js';
import { addsUp, splitAtLostBraces, together } from './repeats.js';
import { schema, type SchemaNode } from './schema.js';
import { fold, type Entry, type Repeat, type Source } from './source.js';
import { spell } from './spelling.js';
import { weighUnknownKey } from './unknown-key.js';
import { nodeAt } from './validate.js';

type Fields = Record<string, unknown>;
type Properties = NonNullable<SchemaNode['properties']>;

/** Marks a maintenance window with a slip in it. Such a window mutes nothing. */
export const HAS_SLIP = Symbol('has a slip');

const SELECTORS = ['monitors', 'tags'];

function isObject(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export interface NormaliseOptions {
  readonly problems: Problems;
  readonly breathe: Breathe;
  /**
   * Whether a slip that concerns this key gets its safe reading. Otherwise an unknown key is ignored, and of two values the
   * last counts.
   */
  readonly mends?: (key: string) => boolean;
}

/** Works in place where it can: a copy of a large file would double the memory that it needs. */
class Normaliser {
  readonly #options: NormaliseOptions;
  readonly #repeats: NonNullable<Source['repeats']>;
  readonly #path: (string | number)[] = [];
  /** What belongs at the top level, and was found elsewhere. */
  readonly #strays: Entry[] = [];
  #document: unknown;

  constructor(repeats: Source['repeats'], options: NormaliseOptions) {
    this.#repeats = repeats ?? new Map<object, Repeat>();
    this.#options = options;
  }

  run(document: unknown): unknown {
    this.#document = document;
    const result = this.#visit(document, schema);
    // Those that are left are in objects of the user's own keys, such as headers.
    for (const { key, place } of this.#repeats.values()) {
      if (isNote(key)) continue;
      const message = `${quote(key)} is given twice, and only the last counts. Remove one.`;
      this.#options.problems.warnings.add(place, message);
    }
    const strays = this.#strays.filter(([key]) => this.#mends(key));
    if (strays.length === 0 || !isObject(result)) return result;
    return this.#rebuild([...Object.entries(result), ...strays], schema.properties);
  }

  #mends(key: string): boolean {
    return this.#options.mends?.(key) ?? false;
  }

  /** A monitor's guessed webhook must not take the place of the one that it has had so far. */
  #withInherited(webhook: unknown): unknown {
    const valueOf = (fields: unknown, name: string): unknown =>
      isObject(fields) ? Object.entries(fields).find(([key]) => fold(key) === name)?.[1] : undefined;
    const inherited = valueOf(valueOf(this.#document, 'defaults'), 'webhook') ?? valueOf(this.#document, 'webhook');
    return this.#path.length > 0 && inherited && inherited !== webhook ? together(inherited, webhook) : webhook;
  }

  #descend(step: string | number, value: unknown, node: SchemaNode): unknown {
    this.#path.push(step);
    const result = this.#visit(value, node);
    this.#path.pop();
    return result;
  }

  #visit(value: unknown, node: SchemaNode): unknown {
    const { items, properties } = node;
    if (Array.isArray(value)) return items ? this.#visitList(value, items) : value;
    if (isObject(value)) return properties ? this.#visitObject(value, properties) : value;
    return node.enum?.find((word) => fold(word) === fold(String(value).trim())) ?? value;
  }

  #visitList(list: unknown[], node: SchemaNode): unknown[] {
    walk(list, this.#options.breathe, (item, index) => (list[index] = this.#descend(index, item, node)));
    return this.#options.mends && node.properties ? list.flat() : list;
  }

  /** A mended object may turn out to be several. */
  #visitObject(object: Fields, properties: Properties): Fields | Fields[] {
    const keys = Object.keys(object);
    const repeat = this.#repeats.get(object);
    if (!repeat && keys.every((key) => Object.hasOwn(properties, key) && object[key] !== null)) {
      for (const key of keys) object[key] = this.#descend(key, object[key], properties[key] ?? {});
      return object;
    }
    this.#repeats.delete(object);
    const entries = repeat?.entries ?? Object.entries(object);
    const parts = this.#mends('Name') && !this.#isInWindow ? splitAtLostBraces(entries) : [];
    return parts.length > 1 ? parts.map((part) => this.#rebuild(part, properties)) : this.#rebuild(entries, properties);
  }

  get #isInWindow(): boolean {
    return this.#path[0] === 'Maintenance' && this.#path.length === 2;
  }

  #rebuild(entries: readonly Entry[], properties: Properties): Fields {
    const { problems } = this.#options;
    const slipsBefore = problems.slips.total;
    const [fields, guesses]: [Fields, Entry[]] = [{}, []];
    for (const [key, written] of entries) {
      // A window whose list has come out as null must not cover everything.
      const value = written ?? (this.#isInWindow && SELECTORS.includes(fold(key)) ? [] : null);
      const name = spell(key, properties);
      const guess = name === undefined ? this.#weighUnknown([key, value], entries, properties) : undefined;
      if (guess !== undefined && this.#mends(guess) && value !== null) guesses.push([guess, value]);
      if (name !== undefined && value !== null) this.#put(fields, name, value);
    }
    for (const [name, value] of guesses) {
      if (name in fields && !addsUp(name)) continue;
      this.#put(fields, name, name === 'Webhook' && !(name in fields) ? this.#withInherited(value) : value);
    }
    for (const name of Object.keys(fields)) fields[name] = this.#descend(name, fields[name], properties[name] ?? {});
    if (this.#isInWindow && problems.slips.total > slipsBefore) Reflect.set(fields, HAS_SLIP, true);
    return fields;
  }

  #put(fields: Fields, name: string, value: unknown): void {
    const { problems } = this.#options;
    const earlier = fields[name];
    fields[name] = value;
    if (earlier === undefined) return;
    const path = [...this.#path, name];
    if (isDeepStrictEqual(earlier, value)) return problems.warnings.add(path, 'is given twice. Remove one.');
    const mayLackBrace = typeof this.#path.at(-1) === 'number';
    const remedy = mayLackBrace ? 'If "}, {" is missing between two entries, add it. Otherwise keep' : 'Keep';
    problems.slips.add(path, `is given twice, so one would be lost. ${remedy} one, or join their lists.`);
    if (this.#mends(name) && addsUp(name)) fields[name] = together(earlier, value);
  }

  /** Reports it, and returns the key as which it is safe to read. */
  #weighUnknown(entry: Entry, entries: readonly Entry[], properties: Properties): string | undefined {
    const { slips, warnings } = this.#options.problems;
    const place = this.#path.length === 0 ? 'top level' : this.#isInWindow ? 'window' : 'elsewhere';
    const outerProperties =
      typeof this.#path.at(-1) === 'string' ? nodeAt(this.#path.slice(0, -1)).properties : undefined;
    const finding = weighUnknownKey(entry, { entries, properties, outerProperties, place });
    (finding.isSlip ? slips : warnings).add([...this.#path, entry[0]], finding.message);
    for (const stray of finding.atTopLevel ?? []) this.#strays.push(stray);
    return finding.readAs;
  }
}

/** Gives keys and fixed words their documented spelling, and drops nulls and unknown keys, so that the schema knows one form. */
export function normalise({ document, repeats }: Omit<Source, 'locate'>, options: NormaliseOptions): unknown {
  return new Normaliser(repeats, options).run(document);
}
