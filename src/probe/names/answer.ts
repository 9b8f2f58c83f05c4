import { isIP } from 'node:net';
import { parseAddress, type Address, type Family } from '../../common/address.js';
import { SECOND } from '../../common/duration.js';

export type Answer =
  /** The name exists, though perhaps with no address of this family. */
  | { readonly kind: 'found'; readonly addresses: readonly Address[]; readonly life: number }
  | { readonly kind: 'no-such-name' }
  /** Also where one server denied the name while another, which may know it, gave no answer. */
  | { readonly kind: 'failed'; readonly why: string; readonly isSilence?: boolean };

export const NO_SUCH_NAME: Answer = { kind: 'no-such-name' };
export const TIMED_OUT: Answer = { kind: 'failed', why: 'timed out', isSilence: true };
/** For answers that come without a TTL. */
const USUAL_LIFE = 5 * SECOND;

export function found(texts: readonly string[], family: Family, life = USUAL_LIFE): Answer {
  const ofFamily = texts.filter((text) => isIP(text) === family);
  return { kind: 'found', addresses: [...new Set(ofFamily)].map(parseAddress), life };
}

export function addressesIn(answer: Answer): readonly Address[] {
  return answer.kind === 'found' ? answer.addresses : [];
}
