import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { certify } from '../support/certificates.js';
import { CANARY, expectStates, outlast } from '../support/expect.js';
import { asNobody, MAIN, QUICK, ROOT, scenario, until } from '../support/lab.js';
import { filterInput } from '../support/network.js';

scenario('a hanging receiver delays no other, and is tried again after a timeout', {}, async (lab) => {
  const [slow, quick] = [await lab.receiver(), await lab.receiver()];
  slow.answer = () => (slow.requests.length === 1 ? new Promise(() => undefined) : 200);
  await lab.daemon({ ...QUICK, Webhook: [{ Url: slow.url, Timeout: '5s' }, quick.url], Peers: [CANARY] });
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

const NO_VARIABLES = Object.fromEntries(
  Object.keys(process.env).flatMap((name) => (/_proxy$|^SSL_CERT|_CA_/i.test(name) ? [[name, undefined]] : [])),
);

/** What test-webhook says of each. */
async function answers(lab, Webhook, variables = {}, command = [process.execPath, MAIN]) {
  const args = ['test-webhook', '-f', lab.write('c.json', { Webhook, Peers: [CANARY] })];
  const { stdout, stderr } = await lab
    .spawn([...command, ...args], { env: { ...NO_VARIABLES, ...variables } })
    .finish();
  return (stdout || stderr)
    .trim()
    .split('\n')
    .map((line) => line.replace(/^webhook.*?: /, ''));
}

const ACCEPTED = 'accepted (HTTP 200)';

scenario('a header outside ASCII arrives as UTF-8', {}, async (lab) => {
  const { url, requests } = await lab.receiver();
  assert.deepEqual(await answers(lab, { Url: url, Headers: { Title: 'Büro 🏢' } }), [ACCEPTED]);
  assert.equal(Buffer.from(requests[0].headers.title, 'latin1').toString(), 'Büro 🏢');
});

scenario(
  'a private authority is trusted by Ca or the variables, also in a blessed Node',
  { needs: ['root', 'openssl', 'setcap', 'setpriv'] },
  async (lab) => {
    certify(lab, 'ca');
    const { url } = await lab.receiver({ tls: certify(lab, 'web', { signer: 'ca', addresses: ['127.0.0.1'] }) });
    const device = await lab.receiver({ tls: certify(lab, 'device', { subject: '127.0.0.1' }) });
    const nas = await lab.receiver({ tls: certify(lab, 'nas', { subject: '127.0.0.1', email: 'admin@nas.test' }) });
    const other = await lab.receiver({
      host: '127.0.0.2',
      tls: certify(lab, 'other', { signer: 'ca', addresses: ['127.0.0.1'] }),
    });
    const untrusted = 'NOT accepted (its certificate is from an authority that is not trusted)';
    assert.deepEqual(
      await answers(lab, [
        { Url: `${url}/1`, Ca: 'ca.pem' },
        { Url: `${url}/2`, Ca: 'web.pem' },
        { Url: `${url}/3`, VerifyTls: false },
        { Url: device.url, Ca: 'device.pem' },
        { Url: nas.url, Ca: 'nas.pem' },
        { Url: `${url}/4` },
        { Url: other.url, Ca: 'ca.pem' },
      ]),
      [...Array(5).fill(ACCEPTED), untrusted, 'NOT accepted (its certificate is for another name)'],
    );

    lab.sh(
      `PREFIX=$PWD '${ROOT}/bless.sh' nobody '${process.execPath}'; mkdir certs; cp ca.pem certs; openssl rehash certs`,
    );
    const blessed = [...asNobody(), lab.path('lib/lastseen/65534/lastseen')];
    for (const variables of [{ SSL_CERT_FILE: 'ca.pem' }, { SSL_CERT_DIR: 'certs' }, { NODE_EXTRA_CA_CERTS: 'ca.pem' }])
      assert.deepEqual(await answers(lab, url, variables, blessed), [ACCEPTED]);
  },
);

scenario(
  'an authority that is installed while lastseen runs is trusted from then on',
  { needs: ['openssl'] },
  async (lab) => {
    const receiver = await lab.receiver({ tls: certify(lab, 'web', { addresses: ['127.0.0.1'] }) });
    const env = { ...NO_VARIABLES, SSL_CERT_FILE: lab.write('bundle.pem', '') };
    const daemon = await lab.daemon({ ...QUICK, Webhook: receiver.url, Peers: [CANARY] }, [], { env });
    lab.ping(CANARY.Network);
    await daemon.printed('self-signed, and not trusted');
    lab.sh('cp web.pem bundle.pem');
    await expectStates(receiver, 'Canary', ['Up']);
  },
);

scenario('a certificate that is renewed in place in SSL_CERT_DIR is trusted', { needs: ['openssl'] }, async (lab) => {
  certify(lab, 'web', { addresses: ['127.0.0.1'] });
  lab.sh('mkdir certs; cp web.pem certs; openssl rehash certs');
  const receiver = await lab.receiver({ tls: certify(lab, 'web', { addresses: ['127.0.0.1'] }) });
  const env = { ...NO_VARIABLES, SSL_CERT_DIR: lab.path('certs') };
  const daemon = await lab.daemon({ ...QUICK, Webhook: receiver.url, Peers: [CANARY] }, [], { env });
  lab.ping(CANARY.Network);
  await daemon.printed('self-signed, and not trusted');
  lab.sh('cp web.pem certs');
  await expectStates(receiver, 'Canary', ['Up']);
});

scenario(
  'real HTTP and SOCKS proxies carry requests as they do for curl',
  { needs: ['nft', 'openssl', 'tinyproxy', 'microsocks', 'curl'] },
  async (lab) => {
    lab.sh('ip address add 10.9.0.2/32 dev lo');
    const tls = certify(lab, 'web', { addresses: ['10.9.0.2'] });
    const [plain, secure] = [await lab.receiver({ host: '10.9.0.2' }), await lab.receiver({ host: '10.9.0.2', tls })];
    lab.spawn([
      'tinyproxy',
      '-d',
      '-c',
      lab.write('proxy.conf', 'Port 3128\nListen 127.0.0.1\nBind 127.0.0.7\nBasicAuth me secret\n'),
    ]);
    lab.spawn(['microsocks', '-i', '127.0.0.1', '-b', '127.0.0.7', '-u', 'me', '-P', 'secret']);
    await until('the proxies', () => /:3128[^]*:1080|:1080[^]*:3128/.test(lab.sh('ss -ltn')));
    filterInput(lab, 'ip daddr 10.9.0.2 ip saddr != 127.0.0.7 tcp flags syn reject with tcp reset');
    const http = 'me:secret@127.0.0.1:3128';
    for (const proxies of [
      { http_proxy: http, HTTPS_PROXY: http },
      { ALL_PROXY: 'socks5h://me:secret@127.0.0.1' },
      { all_proxy: `http://${http}` },
    ]) {
      const variables = { ...proxies, SSL_CERT_FILE: 'web.pem' };
      const curl = lab.spawn(['curl', '-fsS', plain.url, secure.url], { env: { ...NO_VARIABLES, ...variables } });
      assert.equal((await curl.finish()).code, 0);
      assert.deepEqual(await answers(lab, [plain.url, secure.url], variables), [ACCEPTED, ACCEPTED]);
    }
    assert.deepEqual(
      await answers(lab, [plain.url, secure.url], { HTTP_PROXY: http, SSL_CERT_FILE: 'web.pem' }),
      Array(2).fill(`${ACCEPTED}, through a proxy that curl would not use`),
    );
    assert.match(
      (await answers(lab, secure.url, { HTTPS_PROXY: '127.0.0.1:3128' }))[0],
      /refused by the proxy, with HTTP 407/,
    );
    const socks = { ALL_PROXY: 'socks5://me:secret@127.0.0.1' };
    assert.match((await answers(lab, 'http://10.9.0.2:9/', socks))[0], /the proxy cannot connect to it/);
    assert.match((await answers(lab, plain.url, { http_proxy: '127.0.0.1:9' }))[0], /the proxy cannot be reached/);
  },
);

scenario(
  'a slow address is waited for while the others are tried, and a silent one holds up none',
  { needs: ['root', 'nft'] },
  async (lab) => {
    const [slow, quick] = [await lab.receiver({ host: '127.0.0.2' }), await lab.receiver({ host: '127.0.0.4' })];
    const hosts = lab.write('hosts', '127.0.0.2 slow.test\n::2 slow.test\n127.0.0.3 half.test\n127.0.0.4 half.test\n');
    // Three SYNs are lost, which takes longer than Node would wait for one address.
    filterInput(lab, 'ip daddr 127.0.0.3 drop; ip daddr 127.0.0.2 tcp flags syn numgen inc mod 100 < 3 drop');
    const named = [
      'unshare',
      '--mount',
      'sh',
      '-c',
      `mount --bind ${hosts} /etc/hosts && exec "$@"`,
      '-',
      process.execPath,
      MAIN,
    ];
    const urls = [slow.url.replace('127.0.0.2', 'slow.test'), quick.url.replace('127.0.0.4', 'half.test')];
    assert.deepEqual(await answers(lab, urls, {}, named), [ACCEPTED, ACCEPTED]);
  },
);

scenario(
  'a request that has timed out is not left to the kernel to deliver',
  { needs: ['nft', 'openssl'] },
  async (lab) => {
    const tls = certify(lab, 'web', { addresses: ['127.0.0.2'] });
    const receivers = [await lab.receiver({ host: '127.0.0.2' }), await lab.receiver({ host: '127.0.0.2', tls })];
    // Only the packet with the event is so long.
    filterInput(lab, 'ip daddr 127.0.0.2 meta length > 3000 drop');
    const Headers = { 'X-Padding': 'x'.repeat(4000) };
    const results = await answers(
      lab,
      receivers.map(({ url }) => ({ Url: url, Timeout: '2s', Headers })),
      { SSL_CERT_FILE: 'web.pem' },
    );
    assert.deepEqual(results, Array(2).fill('NOT accepted (timed out)'));
    assert.equal(lab.sh('ss -Htn dst 127.0.0.2').trim(), '');
  },
);

scenario('a link-local address is reached on the interface that its zone names', {}, async (lab) => {
  lab.sh('ip address add fe80::1/64 dev lo nodad');
  const receiver = await lab.receiver({ host: '::', port: 9096 });
  const urls = ['%25lo', '%1', '%25gone'].map((zone) => `http://[fe80::1${zone}]:9096/hook?a=1`);
  const results = await answers(lab, urls, {});
  assert.deepEqual(results.slice(0, 2), [ACCEPTED, ACCEPTED]);
  assert.match(results[2], /interface .* is missing/);
  assert.deepEqual(new Set(receiver.requests.map(({ path }) => path)), new Set(['/hook?a=1']));
});

scenario('a device that answers with bare line feeds gets each event once', {}, async (lab) => {
  const states = [];
  const device = createServer((socket) =>
    socket
      .on('error', () => undefined)
      .on('data', (data) => {
        const [, state] = /"newState":"(\w+)"/.exec(data) ?? [];
        if (state) socket.end(`HTTP/1.1 200 OK\nCount : ${states.push(state)}\n\nok`);
      }),
  );
  await once(device.listen(9090, '127.0.0.1'), 'listening');
  lab.cleanups.push(() => void device.close());
  await lab.daemon({ ...QUICK, Webhook: 'http://127.0.0.1:9090', Peers: [CANARY] });
  const ping = lab.ping(CANARY.Network);
  await until('the Up', () => states.length > 0);
  await ping.stop();
  await until('the Down', () => states.includes('Down'));
  assert.deepEqual(states, ['Up', 'Down']);
});

scenario('test-webhook resolves the incidents that it opens', {}, async (lab) => {
  const receiver = await lab.receiver();
  const Url = receiver.url;
  for (const keys of [{ Format: 'pagerduty', RoutingKey: 'key' }, { Format: 'alertmanager' }])
    assert.deepEqual(await answers(lab, { Url, ...keys }), [`${ACCEPTED}, and resolved`]);
  const [trigger, resolve, [firing], [ended]] = receiver.events;
  assert.deepEqual(
    [trigger.event_action, resolve.event_action, resolve.dedup_key],
    ['trigger', 'resolve', trigger.dedup_key],
  );
  assert.deepEqual([ended.labels, Date.parse(ended.endsAt) < Date.now()], [firing.labels, true]);
});

scenario('test-webhook resolves an incident that may have been opened behind a failing gateway', {}, async (lab) => {
  const receiver = await lab.receiver();
  receiver.answer = () => 504;
  const [answer] = await answers(lab, { Url: receiver.url, Format: 'pagerduty', RoutingKey: 'key' });
  assert.match(answer, /^NOT accepted .* close that by hand$/);
  assert.deepEqual(
    receiver.requests.map(({ body }) => JSON.parse(body).event_action),
    ['trigger', 'resolve'],
  );
});

scenario('a receiver that HTTP_PROXY cannot reach is reached directly once it is back', {}, async (lab) => {
  const proxy = await lab.receiver();
  proxy.answer = () => 503;
  lab.sh('ip address add 10.9.0.2/32 dev lo');
  const env = { ...NO_VARIABLES, HTTP_PROXY: proxy.url };
  await lab.daemon({ ...QUICK, Webhook: 'http://10.9.0.2:9090', Peers: [CANARY] }, [], { env });
  lab.ping(CANARY.Network);
  await until('the proxy', () => proxy.requests.length > 0);
  await expectStates(await lab.receiver({ host: '10.9.0.2', port: 9090 }), 'Canary', ['Up']);
});

scenario('two receivers on a server that ALL_PROXY turns away are each reached directly', {}, async (lab) => {
  const [proxy, server] = [await lab.receiver(), await lab.receiver()];
  proxy.answer = () => 502;
  const [env, Webhook] = [{ ...NO_VARIABLES, ALL_PROXY: proxy.url }, [`${server.url}?a`, `${server.url}?b`]];
  await lab.daemon({ ...QUICK, Webhook, Peers: [CANARY] }, [], { env });
  lab.ping(CANARY.Network);
  await expectStates(server, 'Canary', ['Up', 'Up']);
  assert.equal(proxy.requests.length, 2);
  assert.deepEqual(await answers(lab, server.url, env), [
    'accepted (HTTP 200), without the proxy that curl would use, after another way failed (HTTP 502, through a proxy)',
  ]);
});

scenario("behind a firewall that answers 403, a receiver's outage is retried as an outage", {}, async (lab) => {
  lab.sh('ip address add 10.9.0.2/32 dev lo');
  const [proxy, firewall] = [await lab.receiver(), await lab.receiver({ host: '10.9.0.2' })];
  firewall.answer = () => 403;
  proxy.answer = () => (proxy.requests.length % 3 === 0 ? 200 : 503);
  const env = { ...NO_VARIABLES, HTTP_PROXY: proxy.url };
  const daemon = await lab.daemon({ ...QUICK, Webhook: firewall.url, Peers: [CANARY] }, [], { env });
  await daemon.printed('Set http_proxy to use the proxy always');
  await outlast(lab, proxy);
  await daemon.printed('HTTP 503, through a proxy; by another way, HTTP 403');
  assert.doesNotMatch(daemon.stdout + daemon.stderr, /refused/);
});

scenario('when no way connects, the failure names what each met', {}, async (lab) => {
  lab.sh('ip address add 10.9.0.2/32 dev lo');
  const proxy = await lab.receiver();
  proxy.server.on('connect', (_, socket) => socket.end('HTTP/1.1 407 No\r\n\r\n'));
  assert.deepEqual(await answers(lab, 'https://10.9.0.2:9/', { HTTP_PROXY: proxy.url }), [
    'NOT accepted (connection refused; by another way, refused by the proxy, with HTTP 407)',
  ]);
});

scenario(
  "HTTP_PROXY sees no request that curl's way delivers, and carries one past any firewall's error",
  {},
  async (lab) => {
    lab.sh('ip address add 10.9.0.2/32 dev lo');
    const [proxy, server] = [await lab.receiver(), await lab.receiver({ host: '10.9.0.2' })];
    const env = { HTTP_PROXY: proxy.url };
    assert.deepEqual([await answers(lab, server.url, env), proxy.requests], [[ACCEPTED], []]);
    for (const status of [301, 401, 503]) {
      server.answer = () => status;
      assert.match((await answers(lab, server.url, env))[0], /^accepted .*after another way failed/);
    }
  },
);

scenario("a fallback's page takes no event once the receiver is back", {}, async (lab) => {
  const proxy = await lab.receiver();
  lab.sh('ip address add 10.9.0.2/32 dev lo');
  const env = { ...NO_VARIABLES, HTTP_PROXY: proxy.url };
  await lab.daemon({ ...QUICK, Webhook: 'http://10.9.0.2:9090', Peers: [CANARY] }, [], { env });
  const ping = lab.ping(CANARY.Network);
  await expectStates(proxy, 'Canary', ['Up']);
  const receiver = await lab.receiver({ host: '10.9.0.2', port: 9090 });
  await ping.stop();
  await expectStates(receiver, 'Canary', ['Down']);
});
