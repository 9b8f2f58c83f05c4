import { listOf } from '../common/lists.js';
import { fold, type Entry } from './source.js';

// The safe readings of a key that was written twice.

/** More of these means that more is watched, or more are told. */
const ADDS_UP = new Set(['Peers', 'Targets', 'Groups', 'Include', 'Discover', 'Webhook', 'Network']);
const IDENTITIES = ['name', 'destination', 'url'];

export function addsUp(name: string): boolean {
  return ADDS_UP.has(name);
}

export function together(first: unknown, second: unknown): unknown[] {
  return [...listOf(first), ...listOf(second)];
}

/** With `}, {` lost between two monitors or webhooks, the second begins at the first key that comes again. */
export function splitAtLostBraces(entries: readonly Entry[]): Entry[][] {
  const keys = entries.map(([key]) => fold(key));
  const hasSeveral = IDENTITIES.some((key) => keys.indexOf(key) !== keys.lastIndexOf(key));
  // An action that was lost has never run, and a start is no time to try it.
  if (!hasSeveral || keys.includes('action')) return [[...entries]];
  const parts: Entry[][] = [];
  const seen = new Set<string>();
  for (const entry of entries) {
    if (parts.length === 0 || seen.has(fold(entry[0]))) {
      seen.clear();
      parts.push([]);
    }
    seen.add(fold(entry[0]));
    parts.at(-1)?.push(entry);
  }
  return parts;
}
