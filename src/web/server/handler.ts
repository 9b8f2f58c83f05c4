import type { IncomingMessage, ServerResponse } from 'node:http';
import type routerTypes from 'find-my-way';
import { isLoopbackHost } from '../../common/address.js';
import { Failure, UsageError } from '../../common/errors.js';
import { require } from '../../common/require.js';
import type { StatusSettings } from '../../config/model.js';
import type { Log } from '../../system/log.js';
import { isCrossSite, isDirect, levelOf, tokenIn, LEVELS, type Level } from './access.js';
import { HttpError, json, reply, type Answer } from './exchange.js';
import { RateLimit } from './rate-limit.js';
import { ROUTES, type WebApi, type Route } from './routes.js';

const router = (require('find-my-way') as typeof routerTypes)({
  ignoreTrailingSlash: true,
  querystringParser: (text) => Object.fromEntries(new URLSearchParams(text)),
});
for (const route of ROUTES) router.on(route.method, route.path, () => undefined, route);

const rateLimit = new RateLimit();

function refusal(needs: Level, request: IncomingMessage, settings: StatusSettings): HttpError {
  const { host, token, readToken, requiresToken } = settings;
  const hasToken = tokenIn(request.headers) !== undefined;
  if (needs === 'control') return new HttpError(404, 'There is no such route.');
  if (isLoopbackHost(host) && !requiresToken && !isDirect(request) && !hasToken) {
    return new HttpError(
      403,
      'Without the token, lastseen answers only to localhost or a loopback address, over HTTP/1.1, and not through a proxy.',
    );
  }
  if ((needs === 'change' ? token : (token ?? readToken)) === undefined)
    return new HttpError(403, 'This needs a token, and none is configured. Set Status.Token.');
  if (hasToken && levelOf(request, settings) === 'read')
    return new HttpError(403, 'That token may only read. Changes need the one from Status.Token.', 'read-only');
  return new HttpError(401, 'This needs the token from Status.Token, sent as "Authorization: Bearer TOKEN".');
}

async function answer(request: IncomingMessage, api: WebApi, settings: StatusSettings | undefined): Promise<Answer> {
  const { method, url = '', headers, socket } = request;
  if (settings) {
    // Before the rate limit: many peers may share one address, and a refused heartbeat would be a false alarm.
    const token = /^\/beat\/([^/?]*)\/?(\?|$)/.exec(url)?.[1];
    if (token && api.beat(token, socket.remoteAddress ?? '', socket.localAddress ?? ''))
      return { status: 200, type: 'text/plain', body: 'ok\n' };
    if (!rateLimit.allows(socket.remoteAddress ?? '', performance.now()))
      throw new HttpError(429, 'Too many requests. The limit is 20 a second.');
    if (token !== undefined) throw new HttpError(404, 'No peer at this address has that token.');
    if (isCrossSite(headers) && !url.startsWith('/assets/'))
      throw new HttpError(403, "Another site's page may not use this one. A proxy must pass Host on, with its port.");
  }
  const found = router.find((method === 'HEAD' ? 'GET' : method) as routerTypes.HTTPMethod, url);
  const route = found?.store as Route | null | undefined;
  if (!found || !route) throw new HttpError(404, 'There is no such route.');
  const level = settings ? levelOf(request, settings) : 'control';
  if (settings && LEVELS[level] < LEVELS[route.needs]) throw refusal(route.needs, request, settings);
  return route.answer({ api, request, level, given: { ...found.searchParams, ...found.params } });
}

/** `settings` is undefined for the Unix socket, whose file mode is its access control. */
export async function handle(
  request: IncomingMessage,
  response: ServerResponse,
  api: WebApi,
  settings: StatusSettings | undefined,
  log: Log,
): Promise<void> {
  try {
    reply(response, await answer(request, api, settings));
  } catch (error) {
    if (error instanceof HttpError)
      return reply(response, json({ error: error.message, code: error.code }, error.status));
    if (error instanceof Failure)
      return reply(response, json({ error: error.message }, error instanceof UsageError ? 400 : 500));
    if (!request.socket.destroyed) log.error({ err: error }, 'A request failed unexpectedly.');
    reply(response, json({ error: "The request failed. lastseen's log has the cause." }, 500));
  }
}
