import { MINUTE, SECOND } from '../common/duration.js';
import { fieldsOf, reasonIn, secretsIn, TIMED_OUT } from '../common/reasons.js';
import { isSlack } from '../common/server-url.js';
import type { Webhook } from '../config/model.js';
import type { Answer } from '../system/outgoing/request.js';
import { FORMATS } from './request.js';
import { requestedWait } from './waits.js';

/** What an answer means. `wait` is how long the receiver asks to be left alone. */
export interface Outcome {
  readonly kind: 'accepted' | 'failed' | 'bad-message' | 'bad-webhook';
  readonly cause: string;
  readonly wait: number;
}

export const LONGEST_BACKOFF = MINUTE;

/** In a template: any long word, and the value of a field with such a name. */
const MAY_BE_SECRET = /\w{8,}|(?<=(?:pass\w*|pwd?|pin|auth|key|token|secret)["'>\s:=]+)\w+/gi;

/** The receiver's own explanation, as far as it is plain words. Anything else might echo the URL or a header. */
function explanation(body: string, { url, headers, routingKey, template }: Webhook): string {
  const words = reasonIn(body).split(/\s+/);
  const inTemplate = [...Object.values(template?.secrets ?? {}), ...(template?.body?.match(MAY_BE_SECRET) ?? [])];
  const secrets = secretsIn(url, [routingKey, ...Object.values(headers), ...inTemplate]);
  const isPlain = (word: string): boolean =>
    /^([A-Za-z_.,:;'-]{1,30}|\d{1,3})$/.test(word) && !secrets.some((secret) => word.includes(secret));
  const shown = words.slice(0, 30).map((word) => (isPlain(word) ? word : '…'));
  const isReadable = words[0] !== '' && 2 * shown.filter((word) => word !== '…').length >= shown.length;
  return isReadable ? `: ${shown.join(' ')}` : '';
}

/** A mail server may dislike the greeting, and Telegram gives a group a new id when it becomes a supergroup. */
function remedyIn(body: string): string {
  if (/\b(HELO|EHLO)\b/i.test(body)) return '; end the URL with /NAME to greet with another name';
  const chat = (fieldsOf(body).parameters as { migrate_to_chat_id?: unknown } | null | undefined)?.migrate_to_chat_id;
  return typeof chat === 'number' ? `; change chat_id to ${chat}` : '';
}

/** Slack's Web API, unlike its webhooks, refuses with a 200. */
function isRefusalInBody(body: string, { format, url }: Webhook): boolean {
  return (format === 'slack' || isSlack(new URL(url))) && fieldsOf(body).ok === false;
}

function kindOf({ status, body }: Answer, webhook: Webhook): Outcome['kind'] {
  const { format } = webhook;
  if (status >= 200 && status < 300) return isRefusalInBody(body, webhook) ? 'bad-webhook' : 'accepted';
  if (status < 200 || status >= 500 || [407, 408, 409, 423, 425, 429].includes(status)) return 'failed';
  return [400, 413, 415, 422].includes(status) && !FORMATS[format].takesAnyMessage ? 'bad-message' : 'bad-webhook';
}

function causeOf({ status, smtpCode, body }: Answer, webhook: Webhook): string {
  if (status === 0) return body;
  const code = smtpCode === undefined ? `HTTP ${status}` : `SMTP ${smtpCode}`;
  if (status < 300) return isRefusalInBody(body, webhook) ? code + explanation(body, webhook) : code;
  return code + (status < 400 ? ', a redirect, which is not followed' : explanation(body, webhook) + remedyIn(body));
}

/** The cause, and whether it may be a proxy's. */
export function describeRefusal(answer: Answer, webhook: Webhook): string {
  return causeOf(answer, webhook) + (answer.isProxied ? ', through a proxy' : '');
}

export function readAnswer(answer: Answer, webhook: Webhook, wall: number): Outcome {
  const kind = kindOf(answer, webhook);
  const wait = requestedWait(answer, webhook, wall);
  if (kind === 'accepted') return { kind, cause: causeOf(answer, webhook), wait };
  const { otherAnswer = answer } = answer;
  const isSame = causeOf(otherAnswer, webhook) === causeOf(answer, webhook);
  const other = isSame ? '' : `; by another way, ${describeRefusal(otherAnswer, webhook)}`;
  return { kind, cause: describeRefusal(answer, webhook) + other, wait };
}

/** Whether the receiver may have taken a request that it did not answer. */
export function mayHaveArrived({ status, wasConnected, body, otherAnswer }: Answer): boolean {
  return (status === 0 && (wasConnected || body === TIMED_OUT)) || (otherAnswer?.wasConnected ?? false);
}

/** Doubles from a second to a minute. `random`, from 0 to 1, takes up to half off, so that senders drift apart. */
export function backoff(failures: number, random: number): number {
  return Math.min(LONGEST_BACKOFF, SECOND * 2 ** (failures - 1)) * (1 - random / 2);
}
