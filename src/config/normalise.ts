import { isDeepStrictEqual } from 'node:util';
import { walk, type Breathe } from '../common/lists.js';
import { quote } from '../common/text.js';
import { holdsMonitors, isNote, isSafeToGuess, matters, meantKey, sectionFor } from './key-slips.js';
import type { Problems } from './problems.js';
import { addsUp, splitAtLostBraces, together } from './repeats.js';
import { schema, type SchemaNode } from './schema.js';
import { fold, type Entry, type Repeat, type Source } from './source.js';
import { suggestion } from './suggest.js';

type Fields = Record<string, unknown>;
type Properties = NonNullable<SchemaNode['properties']>;

/** Marks a maintenance window with a slip in it. Such a window mutes nothing. */
export const HAS_SLIP = Symbol('has a slip');

const SELECTORS = ['monitors', 'tags'];
const DEFAULTS: Properties = schema.properties.Defaults.properties;

const spellings = new WeakMap<object, Map<string, string>>();

export function spell(key: string, properties: object): string | undefined {
  if (Object.hasOwn(properties, key)) return key;
  let known = spellings.get(properties);
  if (!known) spellings.set(properties, (known = new Map(Object.keys(properties).map((name) => [fold(name), name]))));
  return known.get(fold(key.trim()));
}

function isObject(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export interface NormaliseOptions {
  readonly problems: Problems;
  readonly breathe: Breathe;
  /** Takes the safe reading of each slip. Otherwise an unknown key is ignored, and of two values the last counts. */
  readonly mendsSlips?: boolean;
}

/** Works in place where it can: a copy of a large file would double the memory that it needs. */
class Normaliser {
  readonly #options: NormaliseOptions;
  readonly #repeats: NonNullable<Source['repeats']>;
  readonly #path: (string | number)[] = [];
  /** What belongs at the top level, and was found elsewhere. */
  readonly #strays: Entry[] = [];

  constructor(repeats: Source['repeats'], options: NormaliseOptions) {
    this.#repeats = repeats ?? new Map<object, Repeat>();
    this.#options = options;
  }

  run(document: unknown): unknown {
    const result = this.#visit(document, schema);
    // Those that are left are in objects of the user's own keys, such as headers.
    for (const { key, place } of this.#repeats.values()) {
      if (isNote(key)) continue;
      const message = `${quote(key)} is given twice, and only the last counts. Remove one.`;
      this.#options.problems.warnings.add(place, message);
    }
    if (this.#strays.length === 0 || !this.#options.mendsSlips || !isObject(result)) return result;
    return this.#rebuild([...Object.entries(result), ...this.#strays.splice(0)], schema.properties);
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
    return this.#options.mendsSlips && node.properties ? list.flat() : list;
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
    const parts = this.#options.mendsSlips && !this.#isInWindow ? splitAtLostBraces(entries) : [];
    return parts.length > 1 ? parts.map((part) => this.#rebuild(part, properties)) : this.#rebuild(entries, properties);
  }

  get #isInWindow(): boolean {
    return this.#path[0] === 'Maintenance' && this.#path.length === 2;
  }

  #rebuild(entries: readonly Entry[], properties: Properties): Fields {
    const { problems, mendsSlips } = this.#options;
    const slipsBefore = problems.slips.total;
    const [fields, guesses]: [Fields, Entry[]] = [{}, []];
    for (const [key, written] of entries) {
      // A window whose list has come out as null must not cover everything.
      const value = written ?? (this.#isInWindow && SELECTORS.includes(fold(key)) ? [] : null);
      const name = spell(key, properties);
      const guess = name === undefined ? this.#weighUnknown([key, value], entries, properties) : undefined;
      if (guess !== undefined && mendsSlips && value !== null) guesses.push([guess, value]);
      if (name !== undefined && value !== null) this.#put(fields, name, value);
    }
    for (const [name, value] of guesses) if (addsUp(name) || !(name in fields)) this.#put(fields, name, value);
    for (const name of Object.keys(fields)) fields[name] = this.#descend(name, fields[name], properties[name] ?? {});
    if (this.#isInWindow && problems.slips.total > slipsBefore) Reflect.set(fields, HAS_SLIP, true);
    return fields;
  }

  #put(fields: Fields, name: string, value: unknown): void {
    const { problems, mendsSlips } = this.#options;
    const earlier = fields[name];
    fields[name] = value;
    if (earlier === undefined) return;
    const path = [...this.#path, name];
    if (isDeepStrictEqual(earlier, value)) return problems.warnings.add(path, 'is given twice. Remove one.');
    const mayLackBrace = typeof this.#path.at(-1) === 'number';
    const remedy = mayLackBrace ? 'If "}, {" is missing between two entries, add it. Otherwise keep' : 'Keep';
    problems.slips.add(path, `is given twice, so one would be lost. ${remedy} one, or join their lists.`);
    if (mendsSlips && addsUp(name)) fields[name] = together(earlier, value);
  }

  /** Reports it, and returns the key as which it is safe to read. */
  #weighUnknown([key, value]: Entry, entries: readonly Entry[], properties: Properties): string | undefined {
    const { slips, warnings } = this.#options.problems;
    const [path, names] = [[...this.#path, key], Object.keys(properties)];
    const meant = meantKey(key, names);
    if (meant !== undefined && (matters(meant) || this.#isInWindow)) {
      slips.add(path, `unknown key. Did you mean ${quote(meant)}? Correct it, or start it with # if it is a note.`);
      return isSafeToGuess(meant) ? meant : undefined;
    }
    const misplacement = this.#misplacement([key, value], entries);
    const isDefault = this.#path.length === 0 && spell(key, DEFAULTS) !== undefined;
    const hint = isDefault ? ' To give it to every monitor, put it in "Defaults".' : suggestion(key, names);
    if (misplacement) slips.add(path, misplacement);
    else warnings.add(path, `unknown key, ignored.${hint}`);
    return undefined;
  }

  /** What is wrong with a key that counts, though not here. */
  #misplacement([key, value]: Entry, entries: readonly Entry[]): string | undefined {
    const name = spell(key, schema.properties);
    const lostBrace = 'belongs at the top level. Move it there, and check for a missing "}" before it.';
    if (holdsMonitors(key, value)) {
      for (const item of value) this.#strays.push([sectionFor(item) ?? 'Peers', [item]]);
      return name ? lostBrace : 'holds monitors, which would be lost. List them in "Peers", "Targets" or "Groups".';
    }
    if (name === 'Webhook' || name === 'DeadMansSwitch' || name === 'Include') {
      this.#strays.push([name, value]);
      return lostBrace;
    }
    if (this.#path.length === 0 && fold(key) === 'initialstate')
      return 'does nothing here, so a peer that never pings would not be reported. Put it in "Defaults".';
    const coversAll = this.#isInWindow && !entries.some(([other]) => SELECTORS.includes(fold(other)));
    return coversAll && !isNote(key)
      ? 'unknown key, so this window would cover every monitor. Name what it covers in "Monitors" or "Tags".'
      : undefined;
  }
}

/** Gives keys and fixed words their documented spelling, and drops nulls and unknown keys, so that the schema knows one form. */
export function normalise({ document, repeats }: Omit<Source, 'locate'>, options: NormaliseOptions): unknown {
  return new Normaliser(repeats, options).run(document);
}
