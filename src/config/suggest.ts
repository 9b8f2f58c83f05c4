import type * as levenshtein from 'fastest-levenshtein';
import { require } from '../common/require.js';
import { quote } from '../common/text.js';
import { fold } from './source.js';

/** ` Did you mean "…"?` for the nearest candidate, or nothing if none is near. */
export function suggestion(word: string, candidates: Iterable<string>): string {
  if (word.length > 200) return '';
  const { distance } = require('fastest-levenshtein') as typeof levenshtein;
  const folded = fold(word);
  let nearest: string | undefined;
  let least = Math.max(2, Math.floor(word.length / 3)) + 1;
  for (const candidate of candidates) {
    const known = fold(candidate);
    // "Timeout" is a likelier slip for "PeerTimeout" than its edit distance says.
    const isPart = folded.length > 3 && (known.includes(folded) || folded.includes(known));
    const edits = Math.min(distance(folded, known), isPart ? 2 : Infinity);
    if (edits < least) [nearest, least] = [candidate, edits];
  }
  return nearest === undefined ? '' : ` Did you mean ${quote(nearest)}?`;
}
