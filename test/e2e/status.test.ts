import assert from 'node:assert/strict';
import { once } from 'node:events';
import { statSync } from 'node:fs';
import { request } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { chromium } from 'playwright-core';
import { CANARY, expectStates, outlast } from '../support/expect.js';
import { onBothEngines, QUICK, scenario, until } from '../support/lab.js';

const Token = 'a-token-for-the-status-page';
const BEARER = { authorization: `Bearer ${Token}` };
const SITE = 'http://127.0.0.1:8080';

function http(path, headers = {}, method = 'GET', body = undefined) {
  return new Promise((resolve, reject) => {
    request(SITE + path, { method, headers, agent: false }, async (response) =>
      resolve({ status: response.statusCode, headers: response.headers, body: await text(response) }),
    )
      .on('error', reject)
      .end(body);
  });
}

scenario('status, history, silence and reload, through a private socket in a long path', {}, async (lab) => {
  const receiver = await lab.receiver();
  receiver.answer = ({ body }) => (body.includes('=SUM') ? 400 : 200);
  const name = 'x'.repeat(120);
  const command = (...args) => lab.run([...args, '--state-dir', name]);
  assert.match((await command('status')).stderr, /No lastseen is running/);
  await lab.daemon(
    {
      ...QUICK,
      Webhook: receiver.url,
      Peers: [
        { Name: '=SUM(1,2)', Network: '127.1.0.1' },
        { ...CANARY, Tags: 'birds' },
      ],
    },
    [],
    { name },
  );
  assert.equal(statSync(lab.path(`${name}/control.sock`)).mode & 0o777, 0o600);
  lab.ping('127.1.0.1');
  lab.ping('127.5.5.5');
  await outlast(lab, receiver);

  assert.match(
    (await command('status')).stdout,
    /Canary +Down +\S+ ago .* 127.9.9.9\n=SUM\(1,2\) +Up [^]*0 waiting, 1 refused[^]*match no peer:\n {2}127.5.5.5/,
  );
  assert.deepEqual(
    JSON.parse((await command('status', '--json')).stdout).monitors.map(({ name, kind, state }) => [name, kind, state]),
    [
      ['Canary', 'peer', 'Down'],
      ['=SUM(1,2)', 'peer', 'Up'],
    ],
  );
  assert.match((await command('history', 'Canary', '--since', '1h')).stdout, /Canary +[\d.]+% +1 [^]*ongoing/);
  assert.match((await command('history', '--csv')).stdout, /^name,.*\n"'=SUM\(1,2\)",peer,100,.*\nCanary,peer,/);

  const { id } = JSON.parse(
    (await command('silence', '--tag', 'birds', '--for', '2h', '--reason', 'moulting', '--json')).stdout,
  );
  assert.equal((await command('silence', 'nobody', '--for', '1h')).code, 2);
  const canary = lab.ping(CANARY.Network);
  await expectStates(receiver, 'Canary', ['Up', 'Down', 'Up']);
  await canary.stop();
  await until('a silenced Down', async () =>
    /Canary +Down .*silenced: moulting/.test((await command('status')).stdout),
  );
  assert.deepEqual(receiver.states('Canary'), ['Up', 'Down', 'Up']);
  await command('silence', '--remove', id);
  await expectStates(receiver, 'Canary', ['Up', 'Down', 'Up', 'Down']);

  assert.match((await command('reload')).stdout, /Reloaded/);
  lab.write(`${name}.json`, '{\n"Peers": 1}');
  const { code, stderr } = await command('reload');
  assert.deepEqual([code, /json:2:1: Peers: must be a list/.test(stderr)], [2, true]);
});

scenario('each access rule holds', {}, async (lab) => {
  const config = (Status) => ({ Status, Peers: [CANARY], Targets: [{ Destination: '127.2.0.1', Period: '100ms' }] });
  const daemon = await lab.daemon(config({ Listen: '127.0.0.1:8080' }));
  const statuses = async (headers) =>
    [
      ...(await Promise.all(
        ['/', '/api/v1/status', '/api/v1/history', '/metrics', '/api/v1/silences', '/healthz'].map((path) =>
          http(path, headers),
        ),
      )),
      await http('/api/v1/silences', headers, 'POST', '{"names": ["Canary"], "for": "1h", "reason": "private"}'),
      await http('/reload', headers, 'POST'),
    ]
      .map(({ status }) => status)
      .join(' ');
  assert.equal(await statuses(BEARER), '200 200 200 200 200 200 403 404');

  await lab.reload(daemon, config({ Listen: '127.0.0.1:8080', Token }));
  assert.equal(await statuses({}), '200 200 200 200 200 200 401 404');
  assert.equal(await statuses({ ...BEARER, origin: SITE }), '200 200 200 200 200 200 201 404');
  assert.equal(await statuses({ ...BEARER, origin: 'http://evil.test' }), '403 403 403 403 403 403 403 403');
  for (const headers of [{ host: 'evil.test' }, { 'x-forwarded-for': '192.0.2.1' }])
    assert.equal(await statuses(headers), '401 403 403 403 403 200 403 404');

  await lab.reload(daemon, config({ Listen: ':8080', Token }));
  for (const headers of [{}, { authorization: `Bearer ${Token}x` }])
    assert.equal(await statuses(headers), '401 401 401 401 401 200 401 404');
  assert.equal(await statuses({ ...BEARER, host: 'status.example' }), '200 200 200 200 200 200 201 404');

  await lab.reload(daemon, config({ Listen: ':8080', Token, Public: true }));
  assert.equal(await statuses({}), '200 200 200 200 401 200 401 404');
  lab.ping(CANARY.Network);
  await until('a source', async () => (await http('/api/v1/status', BEARER)).body.includes('"source":"127.9.9.9"'));
  for (const path of ['/api/v1/status', '/api/v1/history', '/metrics'])
    assert.doesNotMatch((await http(path)).body, /127\.\d+\.\d|private/);
  assert.equal(JSON.parse((await http('/api/v1/status?q=127.')).body).total, 0);

  assert.match((await http('/')).headers['content-security-policy'], /^default-src 'none'; script-src 'self';/);
  assert.equal((await http('/assets/..%2Findex.js')).status, 404);
  assert.equal((await http('/api/v1/silences', BEARER, 'POST', ' '.repeat(20_000))).status, 413);
  const idle = once(connect(8080, '127.0.0.1').resume(), 'close');
  await until('the rate limit', async () =>
    (await Promise.all(Array.from({ length: 100 }, () => http('/healthz')))).some(({ status }) => status === 429),
  );
  await idle;
});

onBothEngines(
  'a token follows a peer from address to address, and tells apart two behind one',
  {},
  async (lab, engine) => {
    const receiver = await lab.receiver();
    const [a, b, web] = await Promise.all([1, 2, 3].map(async () => (await lab.run(['token'])).stdout.trim()));
    const Peers = [
      CANARY,
      { Name: 'nat', Network: '127.1.0.0/16' },
      { Name: 'a', Token: a },
      { Name: 'b', Token: b, Network: '127.1.0.1' },
      { Name: 'web', Token: web },
    ];
    const daemon = await lab.daemon({ ...QUICK, Webhook: receiver.url, Status: { Listen: ':8080', Token }, Peers }, [
      '--engine',
      engine,
    ]);
    let roaming = lab.ping('127.1.0.1', { args: ['-p', a] });
    await outlast(lab, receiver, { name: 'b', source: '127.1.0.1', args: ['-p', b] });
    lab.ping('127.2.0.1', { args: ['-p', b] });
    for (const source of ['127.3.0.1', '::1']) {
      const next = lab.ping(source, { args: ['-p', a] });
      await roaming.stop();
      roaming = next;
      await outlast(lab, receiver);
    }
    await until(
      'the HTTP peer',
      async () => (await http(`/beat/${web}`, {}, 'POST')).status === 200 && receiver.states('web').length > 0,
    );
    assert.equal((await http(`/beat/${b}`)).status, 404);
    assert.deepEqual(
      ['a', 'b', 'nat'].map((name) => receiver.states(name)),
      [['Up'], ['Up', 'Down'], []],
    );
    const shown =
      daemon.stdout +
      JSON.stringify(receiver.events) +
      (await http('/metrics', BEARER)).body +
      (await http('/api/v1/status', BEARER)).body;
    assert.doesNotMatch(shown, new RegExp([a, b, web, Token].join('|')));
  },
);

scenario(
  'promtool accepts the metrics, Prometheus scrapes them, and their number is bounded',
  { needs: ['prometheus', 'promtool'] },
  async (lab) => {
    const Peers = Array.from({ length: 3000 }, (_, index) => ({
      Name: index > 0 ? `p${index}` : 'a "b"\\\n',
      Network: `127.1.${index >> 8}.${index & 255}`,
    }));
    await lab.daemon({ ...QUICK, Webhook: 'http://127.0.0.1:1/', Status: { Listen: '127.0.0.1:8080' }, Peers });
    lab.ping('127.1.0.0');
    lab.write('p.yml', {
      scrape_configs: [{ job_name: 'l', scrape_interval: '1s', static_configs: [{ targets: ['127.0.0.1:8080'] }] }],
    });
    lab.spawn(['prometheus', '--config.file=p.yml', '--storage.tsdb.path=tsdb', '--web.listen-address=127.0.0.1:9090']);
    const query = (expression) =>
      fetch(`http://127.0.0.1:9090/api/v1/query?query=${encodeURIComponent(expression)}`)
        .then(async (answer) => (await answer.json()).data.result[0])
        .catch(() => undefined);
    assert.equal((await until('a scrape', () => query('lastseen_monitor_up == 1'))).metric.name, Peers[0].Name);
    const { body } = await http('/metrics');
    assert.deepEqual(await lab.spawn(['promtool', 'check', 'metrics'], { input: body }).finish(), {
      code: 0,
      stdout: '',
      stderr: '',
    });
    assert.equal(body.match(/^lastseen_monitor_up/gm).length, 1000);
    assert.match(body, /lastseen_monitors{state="down"} 2999\n[^]*lastseen_outbox_waiting{.*} 1\n/);
  },
);

scenario(
  'the page shows an outage live, silences it by keyboard, and says when it has lost the daemon',
  { needs: ['chromium'] },
  async (lab) => {
    const Name = '<img src=x onerror=alert(1)>';
    const Peers = [
      { Name: 'Steady', Network: '127.1.0.1', Tags: 'calm' },
      { ...CANARY, Name },
    ];
    const daemon = await lab.daemon({
      ...QUICK,
      Status: { Listen: '127.0.0.1:8080', Token },
      Peers,
      Targets: [{ Name: 'Probed', Destination: '::1', Period: '200ms' }],
    });
    const [, ping] = [lab.ping('127.1.0.1'), lab.ping(CANARY.Network)];
    const browser = await chromium.launch({
      executablePath: lab.sh('command -v chromium').trim(),
      args: ['--disable-background-networking'],
    });
    lab.cleanups.push(() => browser.close());
    const page = await browser.newPage({ viewport: { width: 360, height: 700 } });
    const faults = [];
    page
      .on('pageerror', (error) => faults.push(error))
      .on('console', (message) => /Security Policy/.test(message.text()) && faults.push(message.text()));
    await page.goto(SITE);
    await page.getByText('Everything is up').waitFor();
    await ping.stop();
    const first = page.locator('details').first();
    await first.getByText('✕ Down').waitFor();
    assert.deepEqual([await first.locator('.name').textContent(), await page.locator('main img').count()], [Name, 0]);

    await first.locator('summary').press('Enter');
    await first.getByText('ongoing').waitFor();
    await page.keyboard.press('Tab');
    await page.keyboard.type('<b>on it</b>\n');
    await page.getByLabel('Token', { exact: true }).pressSequentially(`${Token}\n`);
    await first.getByText(/Silenced until .*<b>on it<\/b>/).waitFor();
    await page.getByRole('button', { name: 'End the silence' }).click();
    await first.locator('.held').waitFor({ state: 'detached' });

    await page.getByText('Probed').click();
    await page.locator('canvas').waitFor();
    assert.equal(await page.evaluate('document.documentElement.scrollWidth'), 360);
    for (const [filter, name] of [
      [() => page.getByLabel('Search').fill('prob'), 'Probed'],
      [
        () =>
          page
            .getByLabel('Search')
            .fill('')
            .then(() => page.getByLabel('Filter by tag').selectOption('calm')),
        'Steady',
      ],
    ]) {
      await filter();
      await until(name, async () => String(await page.locator('.name').allTextContents()) === name);
    }
    await daemon.stop();
    await page.getByText('Lost contact with lastseen').waitFor();
    assert.deepEqual(faults, []);
  },
);
