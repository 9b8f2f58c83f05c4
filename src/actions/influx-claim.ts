import { resolve } from 'node:path';
import { digest } from '../common/digest.js';
import { append } from '../common/lists.js';
import type { Placeholder, Values } from '../common/placeholders.js';
import type { InfluxAction } from '../config/model.js';
import { PLACEHOLDER } from './placeholders.js';

// Each part of a backup starts with a comment that tells whose lines follow, also after an edit:
// `# for PLACEHOLDERS VALUES WRITER DESTINATION…`. The destinations are all that shared the file then, and WRITER is a position among them.

export const MARK = '# for ';

/** Digests of where some actions write, and of their `Linedata`. An edit of the login or the precision changes none. */
type Destination = readonly [database: string, server: string, lines: string];

/** What shows that an edit has made the one out of the other, from the surest sign to the weakest. */
const SIGNS: readonly ((destination: Destination) => string)[] = [
  ([database, server]) => database + server,
  ([database, , lines]) => database + lines,
  ([database]) => database,
  ([, server, lines]) => server + lines,
  ([, , lines]) => lines,
];

function short(...values: unknown[]): string {
  return digest(...values).slice(0, 6);
}

function partsOf(endpoint: string): string[] {
  return endpoint.split(/[?&]/).filter((part) => !/^(u|p|token|precision)=/.test(part));
}

function whereTo({ endpoint, origin }: InfluxAction): string {
  return `${short(partsOf(endpoint).sort())},${short(origin)}`;
}

/** The position `now` of what stood at each position `before`. Those that are alike in a sign are paired in their order. */
function successors(before: readonly Destination[], now: readonly Destination[]): (number | undefined)[] {
  const positions = new Array<number | undefined>(before.length);
  for (const signOf of SIGNS)
    before.forEach((old, at) => {
      const position = now.findIndex((it, index) => !positions.includes(index) && signOf(it) === signOf(old));
      if (position >= 0) positions[at] ??= position;
    });
  return positions;
}

function parse(text: string): Destination {
  const [database = '', server = '', lines = ''] = text.split(',');
  return [database, server, lines];
}

/** Tells which parts of a backup are one stream's. */
export class Claim {
  readonly #action: InfluxAction;
  /** Digests of the placeholders in its `Endpoint`, and of their values. */
  readonly #placeholders: string;
  readonly #values: string;
  readonly #wholeUrl: string;
  /** All that share the file, in the configuration's order, and the position of its own. */
  #destinations: readonly string[] = [];
  #position = 0;

  /** `path` is the action's `Endpoint` with those `values` filled in. */
  constructor(action: InfluxAction, path: string, values: Partial<Values>, actions: readonly InfluxAction[]) {
    const used = [...new Set(action.endpoint.match(PLACEHOLDER))].sort().map((it) => it.slice(1) as Placeholder);
    this.#action = action;
    this.#placeholders = short(used);
    this.#values = short(used.map((name) => values[name]));
    this.#wholeUrl = digest((action.otherOrigin ?? action.origin) + path);
    this.follow([action]);
    this.follow(actions);
  }

  get mark(): string {
    return MARK + [this.#placeholders, this.#values, this.#position, ...this.#destinations].join(' ');
  }

  /** Whether none of them writes to this database at this server. */
  isReplacedIn(actions: readonly InfluxAction[]): boolean {
    return !actions.some((it) => whereTo(it) === whereTo(this.#action));
  }

  /** If none of them has this destination and file, its last lines are marked as before. */
  follow(actions: readonly InfluxAction[]): void {
    const fileOf = ({ backupPath = '' }: InfluxAction): string => resolve(backupPath);
    const linesAt = new Map<string, string[]>();
    for (const it of actions) if (fileOf(it) === fileOf(this.#action)) append(linesAt, whereTo(it), it.line);
    const position = [...linesAt.keys()].indexOf(whereTo(this.#action));
    if (position < 0) return;
    this.#position = position;
    this.#destinations = [...linesAt].map(([place, lines]) => `${place},${short([...new Set(lines)].sort())}`);
  }

  /** Whose the lines under this mark are now. */
  ownerOf(mark: string): 'mine' | 'others' | 'nobody' {
    const [placeholders, values, writer, ...before] = mark.slice(MARK.length).trim().split(' ');
    // Earlier versions marked only a shared file, by the whole URL.
    if (writer === undefined) {
      const isUnshared = this.#destinations.length === 1 && !this.#hasPlaceholders;
      return placeholders === this.#wholeUrl || isUnshared ? 'mine' : 'others';
    }
    const heir = successors(before.map(parse), this.#destinations.map(parse))[Number(writer)];
    if (heir === undefined) return 'nobody';
    if (heir !== this.#position) return 'others';
    if (!this.#hasPlaceholders) return 'mine';
    // With other placeholders, nothing tells which of the databases a line is for.
    if (placeholders !== this.#placeholders) return 'nobody';
    return values === this.#values ? 'mine' : 'others';
  }

  get #hasPlaceholders(): boolean {
    return this.#action.endpoint.search(PLACEHOLDER) >= 0;
  }
}
