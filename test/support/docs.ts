import { readFileSync } from 'node:fs';
import { ROOT } from './lab.js';

/** The fenced blocks of one language in a page. */
export function blocksOf(page, language) {
  return [
    ...readFileSync(`${ROOT}/${page}`, 'utf8').matchAll(new RegExp(`^\`\`\`${language}\n([^]*?)^\`\`\``, 'gm')),
  ].map(([, block]) => block);
}
