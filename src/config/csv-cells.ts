import { UsageError } from '../common/errors.js';
import { listOf } from '../common/lists.js';
import type { SchemaNode } from './schema.js';

// Spreadsheets write these in the user's language.
const YES =
  /^(true|yes|y|on|x|1|wahr|ja|vrai|oui|verdadero|s[ií]|vero|waar|verdadeiro|sant|sand|prawda|pravda|tosi|igaz|истина)$/i;
const NO =
  /^(false|no|n|off|-|0|falsch|nein|faux|non|falso|onwaar|falskt|usann|falsk|fałsz|nepravda|epätosi|hamis|ложь)$/i;

export function isUnticked(cell: string): boolean {
  return NO.test(cell);
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new UsageError('starts like JSON, but is not. Check its quotes, commas and brackets.');
  }
}

function splitList(key: string, text: string): string | string[] {
  // A URL may hold a comma, and a name a space.
  const separator = key === 'Webhook' ? /[\s,;]\s*(?=\w+:\/\/|\$\{)/ : key === 'Network' ? /[\s,;|]/ : /[\n,;|]/;
  const items = text
    .split(separator)
    .map((item) => item.trim())
    .filter(Boolean);
  return items.length === 1 ? (items[0] ?? '') : items;
}

/** Without padding, and without the apostrophe that keeps a spreadsheet from taking it for a formula. */
export function cleanCell(text: string): string {
  return text
    .replace(/[\u200b\ufeff]/g, '')
    .replaceAll('\u00a0', ' ')
    .trim()
    .replace(/^'(?=[=+@-])/, '');
}

/** The JSON value that a cell stands for. One that is no such value stays text, for the schema to refuse. */
export function readCell(key: string, text: string, node: SchemaNode): unknown {
  const types = listOf(node.type);
  const isStructured = types.includes('array') || types.includes('object');
  if (isStructured && /^(\{|\[\s*["{\]])/.test(text)) return parseJson(text);
  if (types.includes('boolean') && (YES.test(text) || NO.test(text))) return YES.test(text);
  const isNumber = types.includes('integer') || types.includes('number');
  if (isNumber && key !== 'UpStatus' && /^\d+([.,]\d{1,2}|([.,]\d+)?e\+?\d+)? ?%?$/i.test(text))
    return parseFloat(text.replace(',', '.'));
  return types.includes('array') ? splitList(key, text) : text;
}
