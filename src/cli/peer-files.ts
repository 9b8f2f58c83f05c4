import type * as jsoncTypes from 'jsonc-parser';
import { csvCell, csvText } from '../common/csv.js';
import { listOf } from '../common/lists.js';
import { require } from '../common/require.js';
import { separatorOf } from '../config/csv-header.js';
import { peersIn } from '../config/include.js';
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

export function csvLines(peers: readonly object[], separator = ','): string[] {
  const keys = [...new Set(['Name', 'Network', ...peers.flatMap(Object.keys)])];
  const cell = (text: string): string => (text.includes(separator) ? `"${csvText(text)}"` : csvCell(text));
  const rows = peers.map((peer) => keys.map((key) => cell(cellOf(key, Reflect.get(peer, key)))));
  return [keys, ...rows].map((cells) => cells.join(separator));
}

/** Inserts them, so that comments and notes stay. */
function withJsonPeers(text: string, peers: readonly object[], newline: string): string {
  const { parseTree, modify, applyEdits } = require('jsonc-parser') as typeof jsoncTypes;
  const root = parseTree(text);
  const isPeers = ({ children }: jsoncTypes.Node): boolean => fold(String(children?.[0]?.value)) === 'peers';
  const list = root?.type === 'array' ? root : root?.children?.findLast(isPeers)?.children?.[1];
  if (list?.type !== 'array')
    return applyEdits(text, modify(text, ['Peers'], peers, { formattingOptions: { insertSpaces: true, tabSize: 2 } }));
  const last = list.children?.at(-1);
  const at = last ? last.offset + last.length : list.offset + 1;
  const lines = peers.map((peer) => `${newline}    ${JSON.stringify(peer)}`).join(',');
  return text.slice(0, at) + (last ? ',' : '') + lines + text.slice(at);
}

function marksOf(peer: object): string[] {
  const values = (key: string): readonly unknown[] => listOf(Reflect.get(peer, key) as unknown);
  const address = values('Token').length > 0 ? values('Token') : values('Network');
  return [`name ${String(values('Name'))}`, `address ${String(address)}`];
}

/** The file's text with those of the peers that it lacks, and how many those are. All else in it stays as it is. */
export function withPeers(file: string, text: string, peers: readonly object[]): { text: string; added: number } {
  const isBlank = !/\S/.test(text);
  const known = new Set((isBlank ? [] : peersIn(file, text)).flatMap(marksOf));
  const fresh = peers.filter((peer) => !marksOf(peer).some((mark) => known.has(mark)));
  const [newline, added] = [text.includes('\r\n') ? '\r\n' : '\n', fresh.length];
  if (added === 0 && !isBlank) return { text, added };
  const isCsv = isBlank ? /\.[ct]sv$/i.test(file) : syntaxOf(file, text) === 'csv';
  if (!isCsv) return { text: withJsonPeers(isBlank ? '{ "Peers": [\n] }\n' : text, fresh, newline), added };
  // They are a table of their own, since the sheet may lack their columns.
  const separator = separatorOf(text) ?? (/\.tsv$/i.test(file) ? '\t' : ',');
  const lines = [...(isBlank ? [] : [text.replace(/[\r\n]+$/, '')]), ...csvLines(fresh, separator), ''];
  return { text: lines.join(newline), added };
}
