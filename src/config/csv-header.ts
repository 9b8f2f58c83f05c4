import { quote } from '../common/text.js';
import { isAddressCell, readRows } from './csv-rows.js';
import { isNote, matters, meantKey } from './key-slips.js';
import type { Problems } from './problems.js';
import { schema, type SchemaNode } from './schema.js';
import { fold, type Place } from './source.js';
import { spell } from './spelling.js';

const SEPARATORS = [',', ';', '\t', '|'];
const MOST_ABOVE_HEADER = 50;
const { Peers, Targets, Groups } = schema.properties;
export const COLUMNS: Readonly<Record<string, SchemaNode>> = {
  ...Groups.items.properties,
  ...Targets.items.properties,
  ...Peers.items.properties,
};
const ADDRESS_COLUMNS = ['Network', 'Token', 'Destination', 'Url', 'Members'];
const LIST_COLUMNS = ['Network', 'Tags', 'Depends', 'Members', 'Webhook'];
const IP_WORDS = '(ip(v[46])?(add?ress?e?|addr)?|adresseip)';
const IP = new RegExp(`^${IP_WORDS}(\\((ip)?v[46]\\))?$`);
const KINDS_OF_IP = ['wan', 'public', 'external', 'static', 'mgmt', 'management', 'lan', 'private', 'internal'];

/** What a heading stands for, if the sheet has no column yet for any of the `unless` keys. In this order. */
const USUAL_HEADINGS: readonly { pattern: RegExp; key: string; unless: readonly string[] }[] = [
  { pattern: IP, key: 'Network', unless: ['Network', 'Destination'] },
  // "WAN IP", "IP WAN" and "IP address (WAN)".
  ...KINDS_OF_IP.map((kind) => ({
    pattern: new RegExp(`^(${kind}${IP_WORDS}|${IP_WORDS}\\(?${kind}\\)?)$`),
    key: 'Network',
    unless: ['Network', 'Destination'],
  })),
  // Beside another, these are the street and the network that the device is in.
  { pattern: /^addr(ess)?$/, key: 'Network', unless: ADDRESS_COLUMNS },
  { pattern: /^cidr$/, key: 'Network', unless: ADDRESS_COLUMNS },
  { pattern: /^subnet$/, key: 'Network', unless: ADDRESS_COLUMNS },
  { pattern: /^device(name)?$/, key: 'Name', unless: ['Name'] },
  { pattern: /^host(name)?$/, key: 'Destination', unless: ADDRESS_COLUMNS },
  { pattern: /^host(name)?$/, key: 'Name', unless: ['Name'] },
  { pattern: /^tag$/, key: 'Tags', unless: [] },
];

/** For each column; undefined if it is no key. */
export type Keys = readonly (string | undefined)[];

/** A header may be written as a comment. A `#` in any other column marks that as a note. */
function headingOf(cell: string, column: number): string {
  return fold(column === 0 ? cell.replace(/^#/, '') : cell)
    .normalize('NFKC')
    .replace(/\s/g, '');
}

function keyCount(keys: Keys | undefined): number {
  return keys?.filter(Boolean).length ?? 0;
}

/** Undefined unless the row is a header: it names a column of addresses, and holds no address. */
export function keysOf(cells: readonly string[]): Keys | undefined {
  if (cells.some(isAddressCell)) return undefined;
  const headings = cells.map(headingOf);
  const keys = headings.map((heading) => spell(heading, COLUMNS));
  for (const { pattern, key, unless } of USUAL_HEADINGS) {
    if (unless.some((it) => keys.includes(it))) continue;
    headings.forEach((heading, column) => (keys[column] ??= pattern.test(heading) ? key : undefined));
  }
  return keys.some((key) => ADDRESS_COLUMNS.includes(key ?? '')) ? keys : undefined;
}

/**
 * For a row below the `current` header whose cells could be `keys`. Under `Name,Destination,Tags`:
 *
 * | row                     | is       | since                                     |
 * | ----------------------- | -------- | ----------------------------------------- |
 * | `Name,Destination,Tags` | a header | it is repeated, as on each printed page   |
 * | `Site,IP,`              | a header | "IP" is no host's name                    |
 * | `switch,sw1,network`    | data     | one such word alone is a tag or a type    |
 * | `device,sw1,network`    | data     | it has a host's name where those belong   |
 * | `Name,Network,Tags`     | a header | it has several keys, and starts with one  |
 */
function startsNewTable(cells: readonly string[], keys: Keys, current: Keys): boolean {
  const isRepeated = String(keys) === String(current);
  const hasIpForHost = cells.some((cell, at) => current[at] === 'Destination' && IP.test(headingOf(cell, at)));
  if (isRepeated || hasIpForHost) return true;

  const hasHostName = cells.some((cell, at) => cell !== '' && current[at] === 'Destination' && keys[at] === undefined);
  if (keyCount(keys) < 2 || hasHostName) return false;

  // A title that is itself a key, such as "Network", has passed for a header.
  const followsTitle = keyCount(current) === 1 && current.includes('Network');
  const startsWithKey = keys[cells.findIndex((cell) => cell !== '' && cell !== '#')] !== undefined;
  return followsTitle || startsWithKey;
}

/** Undefined unless the row is the first header, or starts a new table below the `current` one. */
export function nextHeader(cells: readonly string[], current: Keys | undefined): Keys | undefined {
  const keys = keysOf(cells);
  return keys && (!current || startsNewTable(cells, keys, current)) ? keys : undefined;
}

/** The one by which some of the first rows names the most keys. */
export function separatorOf(text: string): string | undefined {
  const scores = SEPARATORS.map((separator) => {
    let most = 0;
    try {
      readRows(text, separator, (cells) => (most = Math.max(most, keyCount(keysOf(cells)))), MOST_ABOVE_HEADER);
    } catch {
      // With the wrong separator, quotes need not match.
    }
    return most;
  });
  return Math.max(...scores) > 0 ? SEPARATORS[scores.indexOf(Math.max(...scores))] : undefined;
}

export function hasCsvHeader(text: string): boolean {
  return separatorOf(text.slice(0, 100_000)) !== undefined;
}

/** A unit or a question mark does not make another word of "PeerTimeout (min)". */
function meantColumn(heading: string): string | undefined {
  if (isNote(heading)) return undefined;
  return /webhook/i.test(heading) ? 'Webhook' : meantKey(heading.replace(/[([?].*/, ''), Object.keys(COLUMNS));
}

/** A second address belongs to the same device if it is of another kind, as IPv6 beside IP, or in the very next column. */
function mayStartSecondTable(cells: readonly string[], keys: Keys, column: number): boolean {
  const first = keys.indexOf('Network');
  if (keys[column] !== 'Network' || column === first) return false;
  const kinds = cells.map((cell, at) => headingOf(cell, at).replace(/add?ress?e?|addr/, ''));
  const isOfSameKind = kinds.indexOf(kinds[column] ?? '') < column;
  const isNeighbour = keys[column - 1] === 'Network' && keys.includes('Name');
  return cells.slice(first, column).includes('') || (isOfSameKind && !isNeighbour);
}

function errorIn(cells: readonly string[], keys: Keys, column: number): string | undefined {
  const [cell = '', key] = [cells[column], keys[column]];
  if (mayStartSecondTable(cells, keys, column))
    return `${quote(cell)} comes again, which would make one peer of two machines. Put the second table below the first. For one machine's addresses, put their columns together, and have a Name.`;
  const isSecondNetwork = key === undefined && IP.test(headingOf(cell, column)) && keys.includes('Network');
  const isOnlyGuess = /^(subnet|cidr|addr|address)$/.test(headingOf(cells[keys.indexOf('Network')] ?? '', -1));
  if (isOnlyGuess && key === undefined && /^[^#].*\bIP\b/i.test(cell))
    return `${quote(cell)} may be the address that pings. If it is, name it Network. If not, start it with #.`;
  const isRepeat = key !== undefined && keys.indexOf(key) < column && !LIST_COLUMNS.includes(key);
  if (!isSecondNetwork && !isRepeat) return undefined;
  return `${quote(cell)} and another column both stand for ${key ?? 'Network'}. Rename one.`;
}

export function checkHeader(cells: readonly string[], keys: Keys, place: Place, problems: Problems): void {
  const isInventory = cells.some((cell, column) => /^[^#]/.test(cell) && !spell(headingOf(cell, column), COLUMNS));
  if (isInventory && keys.includes('Interface'))
    problems.warnings.add(
      place,
      "Interface is the one of this machine on which a ping must arrive. If the column has the devices' own, start it with #.",
    );
  cells.forEach((cell, column) => {
    const error = errorIn(cells, keys, column);
    if (error) return problems.errors.add(place, error);
    if (keys[column] !== undefined || cell === '' || cell.startsWith('#')) return;
    const meant = meantColumn(cell);
    const guess = meant ? ` Did you mean ${quote(meant)}?` : '';
    if (meant !== undefined && matters(meant) && meant !== 'Port')
      problems.slips.add(
        place,
        `the column ${quote(cell)} is no key.${guess} Correct it, or start it with # if it is a note.`,
      );
    else problems.warnings.add(place, `the column ${quote(cell)} is no key, and is ignored.${guess}`);
  });
}

export interface Header {
  readonly cells: readonly string[];
  readonly keys: Keys;
  /** Undefined if a cell of it runs over several. */
  readonly line: number | undefined;
}

/** That of the table that a row at the very end belongs to. */
export function lastHeaderIn(text: string, separator: string): Header | undefined {
  let header: Header | undefined;
  readRows(text, separator, (cells, line, isOneLine) => {
    const keys = nextHeader(cells, header?.keys);
    if (keys) header = { cells, keys, line: isOneLine ? line : undefined };
  });
  return header;
}
