import { createHash } from 'node:crypto';
import { formatAddress, formatWords } from '../common/address.js';
import { codeOf } from '../common/errors.js';
import { bracketed } from '../common/server-url.js';
import type { ProbeSettings } from '../config/model.js';
import { describeFailure } from '../system/outgoing/causes.js';
import { exchange, httpClient, type RawAnswer } from '../system/outgoing/http.js';
import { tlsOptions } from '../system/outgoing/trust.js';
import { miss, missForCode, TIMED_OUT, type Miss, type Probe } from './attempt.js';
import { PATTERN_TIME_LIMIT, search } from './pattern.js';
import { timed } from './timed.js';

const LARGEST_BODY = 1024 * 1024;

async function findFault(
  { status, body, isTruncated }: RawAnswer,
  { upStatus, md5, match }: ProbeSettings,
): Promise<Miss | undefined> {
  if (!upStatus.some(([lowest, highest]) => status >= lowest && status <= highest))
    return miss('http-status', `HTTP ${status}`);
  if (md5 !== undefined && isTruncated)
    return miss('http-body', 'the body is cut short, or over the 1 MB that Md5 can check');
  if (md5 !== undefined && createHash('md5').update(body).digest('hex') !== md5)
    return miss('http-body', 'the body has another MD5');
  const isFound = match === undefined || (await search(match, body.toString()));
  if (isFound === undefined)
    return miss('http-body', `Match took more than ${PATTERN_TIME_LIMIT} ms; simplify the pattern`);
  return isFound ? undefined : miss('http-body', 'the body does not match');
}

/** A fresh connection to the resolved address each time, with no proxy and no redirect. */
export const probeHttp: Probe = async ({ host, settings }, address, signal) => {
  const { port, source, timeout } = settings;
  const url = new URL(
    settings.url ?? `${port === 443 ? 'https' : 'http'}://${bracketed(host.replace('%gw', formatAddress(address)))}/`,
  );
  if (port) url.port = String(port);
  // undici takes the name for TLS from this header.
  const headers = { host: url.host };
  url.hostname = bracketed(formatWords(address.family, address));
  const tls = url.protocol === 'https:' ? tlsOptions({}) : {};
  let answer: RawAnswer | undefined;
  const attempt = await timed(timeout, TIMED_OUT, signal, (finish) => {
    const ended = new AbortController();
    const client = httpClient(url.origin, {
      localAddress: source && formatAddress(source),
      connect: { ...tls, timeout: 0, signal: ended.signal },
    });
    const began = performance.now();
    const size = settings.match === undefined && settings.md5 === undefined ? 0 : LARGEST_BODY;
    exchange(client, { method: 'GET', url: url.href, headers }, { size }, ended.signal).then(
      (received) => finish({ ok: true, rtt: performance.now() - began, bytes: (answer = received).body.length }),
      (error: unknown) => finish(missForCode(codeOf(error), miss('connection-error', describeFailure(error)))),
    );
    return () => void client.destroy().then(() => ended.abort());
  });
  return (attempt.ok && answer && (await findFault(answer, settings))) || attempt;
};
