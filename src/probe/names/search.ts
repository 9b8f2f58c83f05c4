import { formatAddress, type Family } from '../../common/address.js';
import {
  failed,
  hasAnyOf,
  latestAddresses,
  NO_ADDRESS,
  NO_SUCH_NAME,
  TIMED_OUT,
  type Answer,
  type Failed,
  type Found,
  type Known,
} from './answer.js';
import type { NameSettings } from './system-files.js';

export interface Question {
  readonly name: string;
  readonly family: Family;
  readonly known: Known | undefined;
  /** The name with the search domain that it was last found in, in either family. */
  readonly knownForm: string | undefined;
  readonly settings: NameSettings;
  /** The `silentServers` of its last lookup, if that worked all the same. */
  readonly wereSilent: ReadonlySet<string> | undefined;
  /** The lookup adds those that gave no reply where a later one did. */
  readonly silentServers: Set<string>;
}

/** Asks DNS for exactly this name. */
export type AskDns = (form: string, family: Family) => Promise<Answer>;

const RESOLVED_STUB = '127.0.0.53';
const LOST_DOMAIN = failed('needs a search domain that resolv.conf no longer has');

function formsOf({ name, settings }: Question): string[] {
  if (name.endsWith('.')) return [name];
  const searched = settings.search.map((domain) => `${name}.${domain}`);
  const dots = name.split('.').length - 1;
  return dots >= settings.ndots ? [name, ...searched] : [...searched, name];
}

/** `nas` and `nas.local` are not DNS's business. Many a healthy server fails on them, and systemd-resolved always does. */
function isHarmless({ manner }: Failed, form: string, { servers }: NameSettings, isDenied: boolean): boolean {
  const isLinkName = /^[^.]+(\.local)?\.?$/.test(form);
  return isLinkName && (isDenied || (manner === 'declined' && servers[0] === RESOLVED_STUB));
}

/** The addresses that any name has in this one's domain. */
async function wildcardBeside(form: string, family: Family, ask: AskDns): Promise<string[]> {
  const answer = await ask(form.replace(/^[^.]*/, 'lastseen-wildcard-test'), family);
  return answer.kind === 'found' ? answer.addresses.map(formatAddress) : [];
}

/**
 * While `vps.example` fails or is withdrawn, a wildcard in the search domain `lan` offers another machine as
 * `vps.example.lan`. So a wildcard's answer is believed only for these forms:
 *
 * | the name was last found | the form                                                     |
 * | ----------------------- | ------------------------------------------------------------ |
 * | never                   | the whole name as written, or any unless one `hasFailed`     |
 * | in some form            | that one, or any that has its last address                   |
 * | through a wildcard      | also the whole name, for which that wildcard had stood in    |
 */
async function isStrangersWildcard(
  found: Found,
  form: string,
  hasFailed: boolean,
  question: Question,
  ask: AskDns,
): Promise<boolean> {
  const { name, family, known, knownForm } = question;
  const isWholeName = form === name && name.includes('.');
  if (knownForm === undefined && (isWholeName || !hasFailed)) return false;
  if (form === knownForm || hasAnyOf(found, latestAddresses(known))) return false;
  if (knownForm !== undefined && isWholeName && (await wildcardBeside(knownForm, family, ask)).length > 0) return false;
  return hasAnyOf(found, await wildcardBeside(form, family, ask));
}

/** A host with only the other family is the one that is meant. A name with neither is just a domain. */
async function hasOtherFamily(form: string, family: Family, ask: AskDns): Promise<boolean> {
  return (await ask(form, family === 4 ? 6 : 4)).kind === 'found';
}

/** Tries the name with each search domain, in the C library's order. `isDeniedByMdns` if mDNS has said that there is none. */
export async function search(question: Question, ask: AskDns, isDeniedByMdns: boolean): Promise<Answer> {
  const { name, family, known, knownForm, settings } = question;
  const forms = formsOf(question);
  let isDenied = isDeniedByMdns;
  let failure: Failed | undefined;
  let hasMetSilence = false;
  for (const form of forms) {
    // The C library does not wait for the same silence again in each domain, but still tries the name as it is.
    if (hasMetSilence && form !== name) continue;
    const answer = await ask(form, family);
    switch (answer.kind) {
      case 'found':
        if (await isStrangersWildcard(answer, form, failure !== undefined, question, ask)) continue;
        return { ...answer, form, isAfterSilence: failure?.why === TIMED_OUT.why };
      case 'denied':
        if (answer.nameExists && forms.length > 1 && (await hasOtherFamily(form, family, ask)))
          return failure ?? NO_ADDRESS;
        isDenied = true;
        break;
      case 'failed':
        if (form === knownForm) return answer;
        if (isHarmless(answer, form, settings, isDenied)) continue;
        failure ??= answer;
        hasMetSilence ||= answer.manner === 'silence' && form !== name;
    }
  }
  // A VPN or a DHCP lease may have taken it away, which says nothing of the name.
  const hasLostDomain = known?.form !== undefined && known.addresses.length > 0 && !forms.includes(known.form);
  return hasLostDomain ? LOST_DOMAIN : (failure ?? NO_SUCH_NAME);
}
