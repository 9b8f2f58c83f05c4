import assert from 'node:assert/strict';
import { once } from 'node:events';
import { CANARY, expectStates, outlast } from '../support/expect.js';
import { MAIN, QUICK, scenario } from '../support/lab.js';

scenario('a hanging receiver delays no other, and is tried again after a timeout', {}, async (lab) => {
  const [slow, quick] = [await lab.receiver(), await lab.receiver()];
  slow.answer = () => (slow.requests.length === 1 ? new Promise(() => undefined) : 200);
  await lab.daemon({ ...QUICK, Webhook: [slow.url, quick.url], Peers: [CANARY] });
  await outlast(lab, quick);
  assert.equal(slow.requests.length, 1);
  await expectStates(slow, 'Canary', ['Up', 'Down']);
});

scenario('test-webhook reports each answer, with URL credentials, HTTPS_PROXY and NO_PROXY', {}, async (lab) => {
  const [direct, proxy] = [await lab.receiver({ host: '127.0.0.2' }), await lab.receiver()];
  const tunnel = once(proxy.server, 'connect').then(
    ([request, socket]) => socket.end('HTTP/1.1 502 No\r\n\r\n') && request.url,
  );
  const Webhook = [direct.url.replace('//', '//me:p%40ss@'), 'http://127.0.0.3:1/via', 'https://127.0.0.4:1/s3cret'];
  const env = {
    http_proxy: proxy.url,
    HTTPS_PROXY: proxy.url,
    https_proxy: undefined,
    NO_PROXY: '127.0.0.2',
    no_proxy: undefined,
  };
  const { code, stdout } = await lab
    .spawn([process.execPath, MAIN, 'test-webhook', '-f', lab.write('c.json', { Webhook, Peers: [CANARY] })], { env })
    .finish();
  assert.match(
    stdout,
    /^webhook 1 \(json\): accepted \(HTTP 200\)\nwebhook 2 \(json\): accepted \(HTTP 200\)\nwebhook 3 \(json\): NOT accepted/,
  );
  assert.deepEqual(
    [code, await tunnel, proxy.requests.map(({ path }) => path)],
    [1, '127.0.0.4:1', ['http://127.0.0.3:1/via']],
  );
  assert.equal(direct.requests[0].headers.authorization, `Basic ${btoa('me:p@ss')}`);
  assert.ok(direct.events[0].test && direct.events[0].text.startsWith('[TEST]'));
});
