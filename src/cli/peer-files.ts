import type * as jsoncTypes from 'jsonc-parser';
import { csvCell, csvText } from '../common/csv.js';
import { UsageError } from '../common/errors.js';
import { listOf } from '../common/lists.js';
import { require } from '../common/require.js';
import { someOf } from '../common/text.js';
import { keysOf, lastHeaderIn, separatorOf, type Keys } from '../config/csv-header.js';
import { peersIn } from '../config/include.js';
import { sectionFor } from '../config/key-slips.js';
import { fold } from '../config/source.js';
import { syntaxOf } from '../config/syntax.js';

// Writes peers as a file for `Include`.

/** A list is joined with commas, unless one of its items would then be split. */
function cellOf(key: string, value: unknown): string {
  if (value === undefined) return '';
  const isList = ['Network', 'Tags', 'Depends'].includes(key);
  const items = isList ? ([value].flat() as string[]) : [];
  if (isList && items.length > 0 && items.every((it) => /^[^[{\n,;|][^\n,;|]*$/.test(it))) return items.join(', ');
  return typeof value === 'string' && !isList ? value : JSON.stringify(isList ? items : value);
}

/** The `first` columns where they are, and then any others that the peers need. */
function columnsFor(peers: readonly object[], first: Keys = []): Keys {
  const needed = new Set(['Name', 'Network', ...peers.flatMap((peer) => Object.keys(peer))]);
  return [...first, ...[...needed].filter((key) => !first.includes(key))];
}

/** With their header. */
export function csvLines(peers: readonly object[], separator = ',', keys = columnsFor(peers)): string[] {
  const cell = (text: string): string => (text.includes(separator) ? `"${csvText(text)}"` : csvCell(text));
  const rowOf = (peer: object): string[] =>
    keys.map((key, column) => (key && keys.indexOf(key) === column ? cell(cellOf(key, Reflect.get(peer, key))) : ''));
  return [keys, ...peers.map(rowOf)].map((cells) => cells.join(separator));
}

/** The rows join the last table, whose header gets the columns that it lacks, since people sort a sheet and add to it. */
function withCsvPeers(text: string, peers: readonly object[], separator: string): string {
  const header = lastHeaderIn(text, separator);
  const keys = columnsFor(peers, header?.keys);
  const [newHeader = '', ...rows] = csvLines(peers, separator, keys);
  const lines = header ? text.replace(/\n+$/, '').split('\n') : [];
  const added = keys.slice(header?.keys.length).map(String);
  // Beside a Network, a heading such as Host would stand for another key.
  const keepsMeaning = header !== undefined && String(keysOf([...header.cells, ...added])) === String(keys);
  if (header?.line !== undefined && keepsMeaning)
    lines[header.line - 1] += added.map((key) => separator + key).join('');
  else lines.push(newHeader);
  return [...lines, ...rows, ''].join('\n');
}

/** Inserts them, so that comments and notes stay. */
function withJsonPeers(file: string, text: string, peers: readonly object[]): string {
  const { parseTree, getNodeValue, modify, applyEdits } = require('jsonc-parser') as typeof jsoncTypes;
  const root = parseTree(text);
  if (sectionFor(root && getNodeValue(root)))
    throw new UsageError(`${file} is one monitor, and no list. Put it in [ ] first.`);
  const isPeers = ({ children }: jsoncTypes.Node): boolean => fold(String(children?.[0]?.value)) === 'peers';
  const list = root?.type === 'array' ? root : root?.children?.findLast(isPeers)?.children?.[1];
  if (list && list.type !== 'array' && list.type !== 'null')
    throw new UsageError(`${file} has "Peers" that is no list. Put it in [ ] first.`);
  if (list?.type !== 'array')
    return applyEdits(text, modify(text, ['Peers'], peers, { formattingOptions: { insertSpaces: true, tabSize: 2 } }));
  const last = list.children?.at(-1);
  const at = last ? last.offset + last.length : list.offset + 1;
  const lines = peers.map((peer) => `\n    ${JSON.stringify(peer)}`).join(',');
  return text.slice(0, at) + (last ? ',' : '') + lines + text.slice(at);
}

const textAt = (peer: object, key: string): string => String(listOf(Reflect.get(peer, key)));
export const nameOf = (peer: object): string => textAt(peer, 'Name');
const addressOf = (peer: object): string => textAt(peer, 'Token') || textAt(peer, 'Network');

/** Those that the file lacks. Throws if it has one's name or address with other settings, which would count in their place. */
function missingFrom(file: string, text: string, peers: readonly object[]): object[] {
  const listed = peersIn(file, text);
  const [byAddress, names] = [new Map(listed.map((it) => [addressOf(it), it])), new Set(listed.map(nameOf))];
  const isThere = (peer: object): boolean => {
    const row = byAddress.get(addressOf(peer));
    return row !== undefined && [...Object.keys(peer), 'Paused'].every((key) => textAt(row, key) === textAt(peer, key));
  };
  const missing = peers.filter((peer) => !isThere(peer));
  const clashes = missing.filter((peer) => names.has(nameOf(peer)) || byAddress.has(addressOf(peer)));
  if (clashes.length === 0) return missing;
  throw new UsageError(
    `${file} has the name or address of ${someOf(clashes.map(nameOf))} with other settings. Take that out of it, or reload to have it count.`,
  );
}

function appended(file: string, text: string, peers: readonly object[]): string {
  const isBlank = !/\S/.test(text);
  const isCsv = isBlank ? /\.[ct]sv$/i.test(file) : syntaxOf(file, text) === 'csv';
  if (!isCsv) return withJsonPeers(file, isBlank ? '{ "Peers": [\n] }\n' : text, peers);
  return withCsvPeers(text, peers, separatorOf(text) ?? (/\.tsv$/i.test(file) ? '\t' : ','));
}

/** A sheet's headings, or a name that looks like one or like a comment, can make it read otherwise than it was written. */
function readsBack(file: string, text: string, peers: readonly object[]): boolean {
  try {
    const addresses = new Set(peersIn(file, text).map(addressOf));
    return peers.every((peer) => addresses.has(addressOf(peer)));
  } catch (error) {
    if (error instanceof UsageError) return false;
    throw error;
  }
}

interface Extended {
  readonly text: string;
  readonly added: number;
  /** Those that it lacks, and does not get, since another file has them. */
  readonly elsewhere: readonly object[];
}

/** The file's text with those of the peers that it lacks, and that are not listed in another. All else in it stays as it is. */
export function withPeers(
  file: string,
  text: string,
  peers: readonly object[],
  isListed: (peer: object) => boolean = () => false,
): Extended {
  const isBlank = !/\S/.test(text);
  const missing = isBlank ? peers : missingFrom(file, text, peers);
  const fresh = missing.filter((peer) => !isListed(peer));
  const result = fresh.length > 0 || isBlank ? appended(file, text, fresh) : text;
  if (readsBack(file, result, fresh)) return { text: result, added: fresh.length, elsewhere: missing.filter(isListed) };
  throw new UsageError(`${file} would not read back with these peers, and is unchanged. Export into a JSON file.`);
}
