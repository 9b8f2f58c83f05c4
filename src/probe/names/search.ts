import type { Family } from '../../common/address.js';
import { NO_ADDRESS, NO_SUCH_NAME, type Answer, type Failed, type Known } from './answer.js';
import type { NameSettings } from './system-files.js';

export interface Question {
  readonly name: string;
  readonly family: Family;
  readonly known: Known | undefined;
  readonly settings: NameSettings;
}

/** Asks DNS for exactly this name. */
export type AskDns = (form: string, family: Family) => Promise<Answer>;

const RESOLVED_STUB = '127.0.0.53';

function configuredForms({ name, settings }: Question): string[] {
  if (name.endsWith('.')) return [name];
  const searched = settings.search.map((domain) => `${name}.${domain}`);
  return name.includes('.') ? [name, ...searched] : [...searched, name];
}

/** `nas` and `nas.local` are not DNS's business. Many a healthy server fails on them, and systemd-resolved always does. */
function isHarmless({ manner }: Failed, form: string, { servers }: NameSettings, isDenied: boolean): boolean {
  const isLinkName = /^[^.]+(\.local)?\.?$/.test(form);
  return isLinkName && (isDenied || (manner === 'declined' && servers[0] === RESOLVED_STUB));
}

async function isWildcard(form: string, family: Family, ask: AskDns): Promise<boolean> {
  return (await ask(form.replace(/^[^.]*/, 'lastseen-wildcard-test'), family)).kind === 'found';
}

/** The form that the name is known by does, unless it is a search domain's wildcard itself and `form` is the name as written. */
async function outranksWildcards({ name, family, known }: Question, form: string, ask: AskDns): Promise<boolean> {
  if (known?.form === undefined) return false;
  return form !== name || !name.includes('.') || !(await isWildcard(known.form, family, ask));
}

/** A host with only the other family is the one that is meant. A name with neither is just a domain. */
async function hasOtherFamily(form: string, family: Family, ask: AskDns): Promise<boolean> {
  return (await ask(form, family === 4 ? 6 : 4)).kind === 'found';
}

/**
 * Tries the name with each search domain, in the C library's order. `isDeniedByMdns` if mDNS has said that there is none.
 *
 * While `vps.example` fails, a wildcard in the search domain `lan` would offer another machine as `vps.example.lan`. So
 * a wildcard never stands in for a form that fails, or for the one that the name is known by.
 */
async function searchDomains(question: Question, ask: AskDns, isDeniedByMdns: boolean): Promise<Answer> {
  const { name, family, known, settings } = question;
  const forms = configuredForms(question);
  let isDenied = isDeniedByMdns;
  let failure: Failed | undefined;
  for (const form of forms) {
    const answer = await ask(form, family);
    const isKnownForm = form === known?.form;
    switch (answer.kind) {
      case 'found': {
        const isStandIn = !isKnownForm && (failure !== undefined || (await outranksWildcards(question, form, ask)));
        if (isStandIn && (await isWildcard(form, family, ask))) break;
        return { ...answer, form };
      }
      case 'denied':
        if (answer.nameExists && forms.length > 1 && (await hasOtherFamily(form, family, ask)))
          return failure ?? NO_ADDRESS;
        isDenied = true;
        break;
      case 'failed':
        if (isKnownForm) return answer;
        if (isHarmless(answer, form, settings, isDenied)) break;
        failure ??= answer;
        // The C library does not wait for the same silence again in each domain.
        if (answer.manner === 'silence' && form !== name) return failure;
    }
  }
  return failure ?? NO_SUCH_NAME;
}

/**
 * Finds the name as the C library does, and else in the search domain that it was last found in, which a VPN or a DHCP
 * lease may have taken away.
 */
export async function search(question: Question, ask: AskDns, isDeniedByMdns: boolean): Promise<Answer> {
  const answer = await searchDomains(question, ask, isDeniedByMdns);
  const form = question.known?.form;
  if (answer.kind === 'found' || form === undefined || configuredForms(question).includes(form)) return answer;
  const former = await ask(form, question.family);
  if (former.kind === 'found') return { ...former, form };
  return former.kind === 'failed' ? former : answer;
}
