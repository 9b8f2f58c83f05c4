import type { Placeholder } from '../common/placeholders.js';
import { PLACEHOLDER } from './placeholders.js';

type Context = 'bare' | 'single' | 'double' | 'backtick' | 'arithmetic';

const TOKEN = new RegExp(String.raw`${PLACEHOLDER.source}|\$\(\(|\$\(|\)\)|<<-?\s*(\w+)|(?<=^|\s)#|[^]`, 'y');

export function variableFor(name: string): string {
  return `LASTSEEN_${name.toUpperCase()}`;
}

function reference(name: string, context: Context): string {
  const variable = `\${${variableFor(name)}}`;
  if (context === 'single') return `'"${variable}"'`;
  return context === 'double' || context === 'arithmetic' ? variable : `"${variable}"`;
}

/** Follows the quoting through one token. `open` is the stack of contexts. */
function follow(open: Context[], token: string): void {
  const context = open.at(-1) ?? 'bare';
  const closer = { bare: ')', single: "'", double: '"', backtick: '`', arithmetic: '))' }[context];
  if (token === closer) open.pop();
  else if (context === 'single') return;
  else if (token === '$((') open.push('arithmetic');
  else if (token === '$(') open.push('bare');
  else if (token === '`') open.push('backtick');
  else if (context === 'double' || context === 'arithmetic') return;
  else if (token === '(') open.push('bare');
  else if (token === '))') [')', ')'].forEach((half) => follow(open, half));
  else if (token === '"' || token === "'") open.push(token === '"' ? 'double' : 'single');
}

/**
 * Replaces each placeholder with a reference to its variable, quoted to suit where it stands. The values themselves
 * never enter the command, so even where this misreads the quoting, the shell cannot take one for code.
 */
export function referToVariables(command: string): string {
  const open: Context[] = [];
  let hereDocumentEnd: string | undefined;
  let result = '';
  const take = (end: number): string =>
    command.slice(TOKEN.lastIndex, (TOKEN.lastIndex = end < 0 ? command.length : end));
  TOKEN.lastIndex = 0;
  for (let match; (match = TOKEN.exec(command));) {
    const [token, placeholder, terminator] = match;
    const context = open.at(-1) ?? 'bare';
    result += placeholder ? reference(placeholder, context) : token;
    if (token === '\\' && context !== 'single') result += take(Math.min(command.length, TOKEN.lastIndex + 1));
    else if (context !== 'bare') follow(open, token);
    else if (token === '#') result += take(command.indexOf('\n', TOKEN.lastIndex));
    else if (terminator) hereDocumentEnd = terminator;
    else if (token === '\n' && hereDocumentEnd) {
      const length = command.slice(TOKEN.lastIndex).search(new RegExp(`^\\t*${hereDocumentEnd}$`, 'm'));
      result += take(length < 0 ? -1 : TOKEN.lastIndex + length).replace(PLACEHOLDER, (_, name: Placeholder) =>
        reference(name, 'double'),
      );
      hereDocumentEnd = undefined;
    } else follow(open, token);
  }
  return result;
}
