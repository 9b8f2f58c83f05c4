import type { Family } from '../../common/address.js';
import { NO_ADDRESS, NO_SUCH_NAME, type Answer, type Failed } from './answer.js';
import type { NameSettings } from './system-files.js';

export interface Question {
  readonly name: string;
  readonly family: Family;
  /** The form in which DNS has answered it before. */
  readonly knownForm: string | undefined;
  readonly settings: NameSettings;
}

/** Asks DNS for exactly this name. */
export type AskDns = (form: string, family: Family) => Promise<Answer>;

const RESOLVED_STUB = '127.0.0.53';

function formsOf(name: string, search: readonly string[]): string[] {
  if (name.endsWith('.')) return [name];
  const searched = search.map((domain) => `${name}.${domain}`);
  return name.includes('.') ? [name, ...searched] : [...searched, name];
}

/** `nas` and `nas.local` are not DNS's business. Many a healthy server fails on them, and systemd-resolved always does. */
function isToBeExpected({ manner }: Failed, form: string, { servers }: NameSettings, isDenied: boolean): boolean {
  const isLinkName = /^[^.]+(\.local)?\.?$/.test(form);
  return isLinkName && (isDenied || (manner === 'declined' && servers[0] === RESOLVED_STUB));
}

async function hasAddress(form: string, family: Family, ask: AskDns): Promise<boolean> {
  return (await ask(form, family)).kind === 'found';
}

/**
 * Tries the name with each search domain, in the C library's order. `isDeniedByMdns` if mDNS has said that there is none.
 *
 * While `vps.example` fails, a wildcard in the search domain `lan` would offer another machine as `vps.example.lan`. So
 * after a failure, a later form is taken only if it is the known one, or is no wildcard.
 */
export async function search(question: Question, ask: AskDns, isDeniedByMdns: boolean): Promise<Answer> {
  const { name, family, knownForm, settings } = question;
  let isDenied = isDeniedByMdns;
  let failure: Failed | undefined;
  for (const form of formsOf(name, settings.search)) {
    const answer = await ask(form, family);
    if (answer.kind === 'found') {
      if (!failure || form === knownForm) return { ...answer, form };
      const isWildcard = await hasAddress(form.replace(/^[^.]*/, 'lastseen-wildcard-test'), family, ask);
      return isWildcard ? failure : { ...answer, form };
    }
    if (answer.kind === 'denied') {
      // A host with only the other family is the one that is meant. A name with neither is just a domain.
      const isHost =
        answer.nameExists && settings.search.length > 0 && (await hasAddress(form, family === 4 ? 6 : 4, ask));
      if (isHost) return failure ?? NO_ADDRESS;
      isDenied = true;
      continue;
    }
    if (form === knownForm) return answer;
    if (isToBeExpected(answer, form, settings, isDenied)) continue;
    failure ??= answer;
    if (answer.manner === 'silence' && form !== name) break;
  }
  return failure ?? NO_SUCH_NAME;
}
