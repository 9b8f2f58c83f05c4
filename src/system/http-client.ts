import type { LookupFunction } from 'node:net';
import type { Dispatcher } from 'undici';
import type * as undiciTypes from 'undici';
import { codeOf } from '../common/errors.js';
import { require } from '../common/require.js';

export interface HttpRequest {
  readonly method: 'GET' | 'HEAD' | 'POST';
  /** May hold a user and password. */
  readonly url: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string;
  readonly timeout: number;
}

export interface HttpAnswer {
  /** 0 if there was none, and `body` then says why. */
  readonly status: number;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly body: string;
}

/** Never rejects, and never follows a redirect. */
export type Send = (request: HttpRequest) => Promise<HttpAnswer>;

const LARGEST_ANSWER = 64 * 1024;

// An error's own message may hold the URL, which is a secret.
const CAUSES: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'connection refused',
  ECONNRESET: 'connection reset',
  ENOTFOUND: 'host name not found',
  EAI_AGAIN: 'host name lookup failed',
  ENETUNREACH: 'no route',
  EHOSTUNREACH: 'host unreachable',
  UND_ERR_SOCKET: 'connection closed',
  UND_ERR_CONNECT_TIMEOUT: 'timed out connecting',
  UND_ERR_ABORTED: 'refused by the proxy',
  UND_ERR_INVALID_ARG: 'invalid request or proxy setting',
  ERR_INVALID_URL: 'invalid proxy setting',
};

export function describeHttpError(error: unknown): string {
  const code = codeOf(error) ?? 'request failed';
  return CAUSES[code] ?? code;
}

// undici's entry point also loads fetch, WebSocket, caches and mocks: megabytes that only a proxy needs.
// These paths are not public, which is why package.json pins the version.
function undiciPart<T>(path: string): T {
  return require(`undici/lib/${path}.js`) as T;
}

export function directClient(origin: string, options: undiciTypes.Client.Options): Dispatcher {
  return new (undiciPart<typeof undiciTypes.Client>('dispatcher/client'))(origin, options);
}

/** The settings of `HTTP_PROXY` and `HTTPS_PROXY`, in any letter case. */
export function proxyUrls(): string[] {
  return Object.entries(process.env).flatMap(([name, value]) => (value && /^https?_proxy$/i.test(name) ? value : []));
}

function sharedDispatcher(lookup: LookupFunction): Dispatcher {
  // Node gives up on each address but the last after 250 ms, which is less than a satellite link's round trip.
  const connect = { lookup, autoSelectFamilyAttemptTimeout: 2500 };
  if (proxyUrls().length === 0) return new (undiciPart<typeof undiciTypes.Agent>('dispatcher/agent'))({ connect });
  return new (require('undici') as typeof undiciTypes).EnvHttpProxyAgent({
    proxyTunnel: false,
    connect,
    proxyTls: connect,
  });
}

/** Percent-decoding that leaves a stray `%` alone. */
function unescape(text: string): Buffer {
  return Buffer.from(
    text.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16))),
    'latin1',
  );
}

export interface RawAnswer extends Omit<HttpAnswer, 'body'> {
  readonly body: Buffer;
  readonly isTruncated: boolean;
}

/** One request, reading at most `limit` bytes of the answer. Rejects as soon as `signal` aborts. */
export async function exchange(
  dispatcher: Dispatcher,
  request: Omit<HttpRequest, 'timeout'>,
  limit: number,
  signal: AbortSignal,
): Promise<RawAnswer> {
  const { origin, pathname, search, username, password } = new URL(request.url);
  const basic =
    username || password ? { authorization: `Basic ${unescape(`${username}:${password}`).toString('base64')}` } : {};
  const read = async (): Promise<RawAnswer> => {
    const { statusCode, headers, body } = (await undiciPart<Dispatcher['request']>('api/api-request').call(dispatcher, {
      origin,
      path: pathname + search,
      method: request.method,
      headers: { 'user-agent': 'lastseen', ...basic, ...request.headers },
      body: request.body ?? null,
      signal,
    })) as unknown as Dispatcher.ResponseData;
    const parts: Buffer[] = [];
    let size = 0;
    let isTruncated = false;
    try {
      if (limit === 0) body.on('error', () => undefined).destroy();
      for await (const part of body as AsyncIterable<Buffer>) {
        parts.push(part);
        if ((isTruncated = (size += part.length) > limit)) break;
      }
    } catch {
      // The status has been given, and stands.
      isTruncated = true;
    }
    return { status: statusCode, headers, body: Buffer.concat(parts).subarray(0, limit), isTruncated };
  };
  // undici notices an abort only once it has connected.
  return new Promise((resolve, reject) => {
    signal.addEventListener('abort', () => setImmediate(reject, signal.reason), { once: true });
    read().then(resolve, reject);
  });
}

/** Sends through `HTTPS_PROXY` or `HTTP_PROXY`, except to `NO_PROXY`. undici is loaded on first use. */
export class HttpClient {
  readonly #lookup: LookupFunction;
  #dispatcher: Dispatcher | undefined;

  constructor(lookup: LookupFunction) {
    this.#lookup = lookup;
  }

  readonly send: Send = async (request) => {
    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(), request.timeout);
    try {
      const { status, headers, body } = await exchange(
        (this.#dispatcher ??= sharedDispatcher(this.#lookup)),
        request,
        LARGEST_ANSWER,
        deadline.signal,
      );
      return { status, headers, body: body.toString() };
    } catch (error) {
      return { status: 0, headers: {}, body: deadline.signal.aborted ? 'timed out' : describeHttpError(error) };
    } finally {
      clearTimeout(timer);
    }
  };

  /** Loading undici takes a tenth of a second, which a busy socket cannot spare later. */
  preload(): void {
    this.#dispatcher ??= sharedDispatcher(this.#lookup);
    undiciPart('api/api-request');
  }

  async close(): Promise<void> {
    await this.#dispatcher?.destroy();
  }
}
