import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { test } from 'node:test';
import { buildRequest } from '../../../../src/notify/request.js';
import { Outgoing } from '../../../../src/system/outgoing/outgoing.js';
import { loadWebhook, notice } from '../../../support/notices.js';

process.env.no_proxy = '*';

const DATE = 'Date: Mon, 05 Jan 2026 12:00:00 GMT\r\n';

/** `answer` gets the socket, how many requests have come over it, and the latest. */
async function askerOf(context, answer) {
  const sockets = [];
  const server = createServer((socket) => {
    let requests = 0;
    sockets.push(socket.on('error', () => undefined).on('data', (data) => answer(socket, ++requests, data)));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const outgoing = new Outgoing();
  context.after(() => [outgoing.close(), server.close(), sockets.forEach((socket) => socket.destroy())]);
  return (more = {}) =>
    outgoing.send({ method: 'GET', url: `http://127.0.0.1:${server.address().port}/`, timeout: 600_000, ...more });
}

test('a kept connection that the server has given up is replaced at once', async (context) => {
  const ask = await askerOf(context, (socket, requests) =>
    requests === 1 ? socket.write(`HTTP/1.1 200 OK\r\n${DATE}Content-Length: 0\r\n\r\n`) : socket.end(),
  );
  assert.deepEqual(
    [await ask(), await ask(), await ask()].map(({ status }) => status),
    [200, 200, 200],
  );
});

test('a body that never ends does not hold up the status', { timeout: 45_000 }, async (context) => {
  const ask = await askerOf(context, (socket) => socket.write('HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\nok'));
  assert.equal((await ask()).status, 200);
});

test('a sloppy answer keeps its headers and its body', async (context) => {
  const text =
    'HTTP/1.1 100 Continue\n\nHTTP/1.1 429 No\nRetry-After : 15\nTransfer-Encoding: chunked\n\n9\nslow down\n0\n';
  const { status, headers, body } = await (await askerOf(context, (socket) => socket.end(text)))();
  assert.deepEqual([status, headers['retry-after'], body], [429, '15', 'slow down']);
});

for (const text of [
  'HTTP/1.1 200 OK\nContent-Length: 2\n\nok',
  'HTTP/1.1 200 OK\r\nContent-Length: 2\r\nContent-Length: 2\r\n\r\nok',
  'HTTP/1.1 200 OK\r\nContent-Length: 2\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\n\r\n',
  'HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\n',
  'HTTP/1.0 200 OK\r\nBad Header : x\r\n\r\n',
  'HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n',
])
  test(`a request is not repeated after the answer ${JSON.stringify(text)}`, async (context) => {
    let received = 0;
    const ask = await askerOf(context, (socket) => [received++, socket.end(text)]);
    assert.deepEqual([(await ask()).status, (await ask()).status, received], [200, 200, 2]);
  });

test('a proxy that is slow to connect is waited for beside the direct way', async (context) => {
  // The direct way leads to a server that never speaks TLS, and the proxy answers only once that has been tried.
  const sockets = [];
  const silent = createServer((socket) => sockets.push(socket.on('error', () => undefined)));
  const proxy = createServer((socket) => {
    sockets.push(socket.on('error', () => undefined));
    silent.once('connection', () => socket.write(Buffer.of(5, 0)));
    socket.once('data', () => socket.once('data', () => proxy.emit('asked')));
  });
  for (const server of [silent, proxy]) await once(server.listen(0, '127.0.0.1'), 'listening');
  Object.assign(process.env, { no_proxy: 'none', ALL_PROXY: `socks5h://127.0.0.1:${proxy.address().port}` });
  const giveUp = new AbortController();
  context.after(() => {
    Object.assign(process.env, { no_proxy: '*', ALL_PROXY: '' });
    giveUp.abort();
    for (const server of [silent, proxy]) server.close();
    for (const socket of sockets) socket.destroy();
  });
  const url = `https://127.0.0.1:${silent.address().port}/`;
  const answer = new Outgoing().send({ method: 'GET', url, timeout: 15_000, signal: giveUp.signal });
  assert.equal(
    await Promise.race([once(proxy, 'asked').then(() => 'the proxy was asked'), answer]),
    'the proxy was asked',
  );
});

test('header names are spelt as curl does, or as the user has', async (context) => {
  let head = '';
  const ask = await askerOf(context, (socket, _, data) => [(head += data), socket.end('HTTP/1.1 204 OK\r\n\r\n')]);
  const { config } = loadWebhook({ Url: 'http://r/', Headers: { 'X-API-key': 'k' } });
  const { method, headers, headerNames, body } = buildRequest([notice()], config.webhooks[0], 0).request;
  await ask({ method, headers, headerNames, body });
  for (const name of ['Host', 'Content-Length', 'Content-Type', 'X-API-key', 'webhook-id'])
    assert.ok(head.includes(`\r\n${name}: `), name);
});

for (const [who, date, expected] of [
  ['a server', DATE, [1, 2, 3]],
  ['a device without a clock', '', [1, 1, 1]],
])
  test(`a connection to ${who} is ${date ? '' : 'not '}kept`, async (context) => {
    const counts = [];
    const ask = await askerOf(context, (socket, requests) => [
      counts.push(requests),
      socket.write(`HTTP/1.1 204 OK\r\n${date}\r\n`),
    ]);
    while (counts.length < 3) await ask();
    assert.deepEqual(counts, expected);
  });

test("of all redirects, only Google Apps Script's to its output is an acceptance", async (context) => {
  const statusAfter = async (location) => {
    const ask = await askerOf(context, (socket) => socket.end(`HTTP/1.1 302 Found\r\nLocation: ${location}\r\n\r\n`));
    return (await ask()).status;
  };
  assert.equal(await statusAfter('https://script.googleusercontent.com/macros/echo?user_content_key=k'), 200);
  assert.equal(await statusAfter('https://accounts.google.com/ServiceLogin'), 302);
});

test('connectTimeout ends only a request that has no connection yet', async (context) => {
  let answerNow;
  const hasArrived = new Promise((resolve) => (answerNow = resolve));
  const connected = (await askerOf(context, answerNow))({ connectTimeout: 1500 });
  const socket = await hasArrived;
  const outgoing = new Outgoing(() => new Promise(() => undefined));
  const request = { method: 'GET', url: 'http://receiver.test/', timeout: 600_000, connectTimeout: 1500 };
  assert.equal((await outgoing.send(request)).body, 'timed out');
  socket.end('HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n');
  assert.equal((await connected).status, 200);
});
