import type { IncomingMessage, ServerResponse } from 'node:http';
import { UsageError } from '../../common/errors.js';

export interface Answer {
  readonly status: number;
  readonly type: string;
  readonly body: string | Buffer;
}

export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
    /** For the page, where another token would help. */
    readonly code?: 'read-only',
  ) {
    super(message);
  }
}

const LARGEST_BODY = 16 * 1024;

const ALWAYS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'cache-control': 'no-store',
};

const BY_STATUS: Readonly<Record<number, Record<string, string>>> = {
  401: { 'www-authenticate': 'Bearer' },
  413: { connection: 'close' },
  429: { 'retry-after': '1' },
};

export function json(value: unknown, status = 200): Answer {
  return { status, type: 'application/json', body: `${JSON.stringify(value)}\n` };
}

export function reply(response: ServerResponse, { status, type, body }: Answer): void {
  response
    .writeHead(status, {
      ...ALWAYS,
      ...BY_STATUS[status],
      'content-type': type,
      'content-length': Buffer.byteLength(body),
    })
    .end(body);
}

export async function readJsonBody(request: IncomingMessage): Promise<Record<string, unknown>> {
  const parts: Buffer[] = [];
  let size = 0;
  for await (const part of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
    if ((size += part.length) > LARGEST_BODY)
      throw new HttpError(413, `The body is larger than the limit of ${LARGEST_BODY} bytes.`);
    parts.push(part);
  }
  try {
    return { ...(JSON.parse(new TextDecoder().decode(Buffer.concat(parts))) as object) };
  } catch {
    throw new UsageError('The body is not JSON. Send an object, such as {"name": "Office", …}.');
  }
}
