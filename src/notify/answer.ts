import { HOUR, MINUTE, SECOND } from '../common/duration.js';
import type { Webhook } from '../config/model.js';
import type { HttpAnswer } from '../system/http-client.js';

/** What an answer means. `wait` is how long the receiver asks to be left alone. */
export interface Outcome {
  readonly kind: 'accepted' | 'failed' | 'bad-message' | 'bad-webhook';
  readonly cause: string;
  readonly wait: number;
}

const LONGEST_WAIT = HOUR;
export const LONGEST_BACKOFF = MINUTE;

function fieldsOf(body: string): Record<string, unknown> {
  try {
    return (JSON.parse(body) as Record<string, unknown> | null) ?? {};
  } catch {
    return {};
  }
}

/** The receiver's own explanation, if it is plain words. Anything else might echo the URL or a header. */
function explanation(body: string, { url, headers, routingKey }: Webhook): string {
  const { message, error } = fieldsOf(body);
  const text = [message, error, body].find((value) => typeof value === 'string')?.trim() ?? '';
  const secrets = [url, routingKey, ...Object.values(headers)].join(' ').split(/[\s/?&=:@]+/);
  const isPlain =
    /^[A-Za-z_ .,'-]{1,80}$/.test(text) && !secrets.some((secret) => secret.length > 3 && text.includes(secret));
  return isPlain ? `: ${text}` : '';
}

function requestedWait({ status, headers, body }: HttpAnswer, wall: number): number {
  const retryAfter = String(headers['retry-after']);
  const waits = [
    /^[\d.]+$/.test(retryAfter) ? Number(retryAfter) * SECOND : Date.parse(retryAfter) - wall,
    status === 429 ? Number(fieldsOf(body).retry_after) * SECOND : 0,
    headers['x-ratelimit-remaining'] === '0' ? Number(headers['x-ratelimit-reset-after']) * SECOND : 0,
  ];
  return Math.min(LONGEST_WAIT, Math.max(0, ...waits.filter(Number.isFinite)));
}

function kindOf(status: number): Outcome['kind'] {
  if (status >= 200 && status < 300) return 'accepted';
  if (status < 200 || status >= 500 || [407, 408, 409, 423, 425, 429].includes(status)) return 'failed';
  return [400, 413, 415, 422].includes(status) ? 'bad-message' : 'bad-webhook';
}

export function readAnswer(answer: HttpAnswer, webhook: Webhook, wall: number): Outcome {
  const { status, body } = answer;
  const kind = kindOf(status);
  const detail =
    kind === 'accepted'
      ? ''
      : status >= 300 && status < 400
        ? ', a redirect, which is not followed'
        : explanation(body, webhook);
  return { kind, cause: status === 0 ? body : `HTTP ${status}${detail}`, wait: requestedWait(answer, wall) };
}

/** Doubles from a second to a minute. `random`, from 0 to 1, takes up to half off, so that senders drift apart. */
export function backoff(failures: number, random: number): number {
  return Math.min(LONGEST_BACKOFF, SECOND * 2 ** (failures - 1)) * (1 - random / 2);
}
