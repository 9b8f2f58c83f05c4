import assert from 'node:assert/strict';
import { test } from 'node:test';
import { rootCertificates } from 'node:tls';
import { locked } from '../../../src/cluster/files/keyring.js';
import { buildRequest } from '../../../src/notify/request.js';
import { load, savedForms } from '../../support/config.js';
import { loadWebhook, notice } from '../../support/notices.js';
import { SERVICES } from '../../support/services.js';

const MAIL = { Url: 'smtp://me:s3cret@mail.test', From: 'a@example.org', To: 'b@example.org' };

const URLS = {
  teams: 'https://prod-00.westus.logic.azure.com:443/workflows/1',
  pagerduty: 'https://events.eu.pagerduty.com/v2/enqueue',
  ntfy: 'https://ntfy.sh/topic',
  alertmanager: 'http://am:9093/api/v2/alerts',
  ...Object.fromEntries(Object.entries(SERVICES).map(([format, { Url }]) => [format, Url])),
  gotify: 'https://push.test/message?token=s3cret',
};

test("a service's URL without a Format draws a warning that names it, and still gets json", () => {
  for (const [format, Url] of Object.entries(URLS)) {
    const { config, warnings } = loadWebhook(Url);
    assert.deepEqual([warnings.length, config.webhooks[0].format], [1, 'json']);
    assert.ok(warnings[0].includes(`"Format": "${format}"`) && !warnings[0].includes('s3cret'), warnings[0]);
    assert.deepEqual(loadWebhook({ Url, Format: 'json' }).warnings, []);
  }
});

test('a key that the format ignores draws a warning', () => {
  const ignored = (Webhook) => loadWebhook(Webhook).warnings.map((line) => /Webhook\.(\w+)/.exec(line)[1]);
  assert.deepEqual(ignored({ Url: 'http://r', RoutingKey: 'k', Body: 'b', To: 'x', Mention: 'm', VerifyTls: false }), [
    'RoutingKey',
    'Body',
    'To',
    'VerifyTls',
  ]);
  assert.deepEqual(ignored({ ...MAIL, Headers: {}, Mention: 'm', Method: 'PUT', Timeout: '1m' }), [
    'Headers',
    'Mention',
    'Method',
  ]);
});

test('Timeout and VerifyTls leave a receiver the same one', () => {
  const keys = [{}, { Timeout: '5s', VerifyTls: false }].map(
    (more) => loadWebhook({ Url: 'https://r/', ...more }).config.webhooks[0].key,
  );
  assert.deepEqual(keys, ['69f4e738d7306444d112e0d4', '69f4e738d7306444d112e0d4']);
});

test('a mail password needs no encoding', () => {
  const { url } = loadWebhook({ ...MAIL, Url: 'SMTP://me@example.org:a/b#c?d@é:@Mail.test:587' }).config.webhooks[0];
  const { username, password, host } = new URL(url);
  assert.deepEqual([username, password, host].map(decodeURIComponent), [
    'me@example.org',
    'a/b#c?d@é:',
    'mail.test:587',
  ]);
});

test('Ca reads the same however it was saved', () => {
  const pem = rootCertificates[0];
  const der = Buffer.from(pem.replace(/-.*-/g, ''), 'base64');
  const read = (Ca, bytes) =>
    loadWebhook({ Url: 'https://r', Ca }, { files: { '/etc/ca.crt': bytes } }).config.webhooks[0].ca;
  for (const bytes of [der, ...Object.values(savedForms(`Subject: é\n${pem}\n`))])
    assert.equal(read('ca.crt', bytes), read(pem));
  assert.throws(
    () => read('ca.crt', pem.replace(/\n.{9}/, '\n')),
    /Webhook.Ca: holds no certificate, or a damaged one/,
  );
});

test("a cluster's database gets no secret of any format, and a node without the secrets can still write a message", () => {
  const template = { Url: 'http://r', Format: 'template', Body: { key: 's3cret' } };
  const services = Object.entries(SERVICES).map(([Format, { Url }]) => ({ Url, Format }));
  for (const webhook of loadWebhook([MAIL, template, ...services]).config.webhooks.map(locked)) {
    assert.doesNotMatch(JSON.stringify(webhook), /s3cret|example/);
    assert.match(buildRequest([notice('a')], webhook, 0).request.url, /^http:\/\/locked.invalid\//);
  }
});

test('another Body is another receiver, and a mail port that does not fit its scheme draws a warning', () => {
  const { webhooks } = loadWebhook(
    ['A', 'B'].map((to) => ({ Url: 'http://r', Format: 'template', Body: { to } })),
  ).config;
  assert.notEqual(webhooks[0].destination, webhooks[1].destination);
  assert.match(loadWebhook({ ...MAIL, Url: 'smtp://mail.test:465' }).warnings[0], /goes with smtps:/);
});

test('a new token or option in a URL leaves the destination the same, and a new recipient does not', () => {
  const room = 'http://m/_matrix/client/v3/rooms/';
  const edits = {
    telegram: ['/bot1:a/sendMessage?chat_id=1', '/bot1:b/sendMessage?chat_id=1', '/bot1:a/sendMessage?chat_id=2'],
    pushover: ['?token=a&user=1', '?token=b&user=1&sound=siren', '?token=a&user=2'],
    discord: ['api/webhooks/1/a', 'api/v10/webhooks/1/a', 'api/webhooks/2/a'],
    matrix: [`${room}!a:m?access_token=a`, `${room}!a:m?access_token=b`, `${room}!b:m?access_token=a`],
    gotify: ['message?token=a', '?token=a', 'message?token=b'],
    alertmanager: ['', 'api/v2/alerts', 'other/api/v2/alerts'],
  };
  for (const [Format, urls] of Object.entries(edits)) {
    const destinationOf = (url) =>
      loadWebhook({ Url: new URL(url, 'http://r/').href, Format }).config.webhooks[0].destination;
    const [first, same, other] = urls.map(destinationOf);
    assert.deepEqual([same === first, other === first], [true, false], Format);
  }
});

test("a template's unknown placeholders and over-long numbers draw warnings", () => {
  const warningsOf = (Body) => loadWebhook({ Url: 'http://r/', Format: 'template', Body }).warnings.join();
  assert.match(warningsOf({ text: '%message' }), /Body\.text: has a % at character 1 that begins no placeholder/);
  assert.match(warningsOf({ text: '%ipv4' }), /has %ip at character 1, which is filled in although its word goes on/);
  assert.doesNotMatch(warningsOf({ password: 'x9%Kqs3cret', other: '%ids3cret' }), /s3cret|^$/);
  assert.equal(warningsOf({ text: '%name_state %lat_ms %downSeconds %timestamp000 %c3%aatre' }), '');
  for (const Body of ['%IP', '%{name}', 'Xy%ip7k', { '%nmae': 1 }]) assert.match(warningsOf(Body), /at character/);
  assert.match(warningsOf('to=1&text=%text'), /looks like a form/);
  assert.match(warningsOf({ channel: 2 ** 60 }), /loses its last digits/);
  assert.equal(warningsOf({ text: '100% %name caf%C3%A9s', id: '1234567890123456789', share: 1 / 3 }), '');
});

test('a URL that would lose its message draws a warning', () => {
  const warningsOf = (Url, Format) => loadWebhook({ Url, Format, Method: Format && 'GET' }).warnings.join();
  assert.match(warningsOf('http://r/?m=#alert %text', 'template'), /Write it as %23/);
  assert.match(warningsOf('http://r/?m=%message', 'template'), /Url: has a % at character 13/);
  assert.match(warningsOf('http://r/?m=%text'), /"Format": "template"/);
  assert.match(warningsOf('https://alertmanager.example.org'), /"Format": "alertmanager"/);
  assert.equal(warningsOf('http://me:%name1@r/?m=%23caf%c3%a9%20%text', 'template'), '');
});

test('a template without a placeholder draws a warning, unless it has no body', () => {
  const warningsOf = (keys) => loadWebhook({ Url: 'http://r/', Format: 'template', ...keys }).warnings.join();
  assert.match(warningsOf({ Body: '{{name}} is {{state}}' }), /have no placeholder/);
  assert.equal(warningsOf({ Method: 'GET' }), '');
});

test('a variable is one value of the query, also where another has brought the ?', () => {
  const Webhook = { Url: '${GATEWAY}&to=${PHONE}&m=%text', Format: 'template', Method: 'GET' };
  const variables = { GATEWAY: 'http://r/send?key=k', PHONE: '+49&1' };
  const { config } = load({ Webhook, Peers: [{ Name: 'a', Network: '::1' }] }, { variables });
  assert.equal(config.webhooks[0].url, 'http://r/send?key=k&to=%2B49%261&m=%text');
});

test('a % that begins no placeholder is encoded in a form', () => {
  const Headers = { 'Content-Type': 'application/x-www-form-urlencoded' };
  const { config } = loadWebhook({ Url: 'http://r/', Format: 'template', Headers, Body: { pw: 'x%Kq', m: '%name' } });
  assert.equal(config.webhooks[0].template.body, 'pw=x%25Kq&m=%name');
});

test('a secret in the wrong place is not repeated, and the error says what to write', () => {
  const refuses = (webhook, advice) =>
    assert.throws(
      () => loadWebhook(webhook),
      ({ message }) => advice.test(message) && !message.includes('s3cret'),
    );
  refuses({ Url: 'http://r/', Headers: { 'Authorization: Bearer s3cret': '' } }, /Authorization:…/);
  refuses({ 'http://r/s3cret': 'slack' }, /Url/);
  refuses('http://me:s3cret/x@host/', /%2F/);
});

test('an option with which Pushover would refuse every outage is an error', () => {
  const load = (options) => loadWebhook({ Url: `${SERVICES.pushover.Url}&${options}`, Format: 'pushover' });
  for (const [options, error] of [
    ['priority=high', /priority .* from -2 to 2/],
    ['priority=', /priority/],
    ['priority=3', /priority/],
    ['priority=2&retry=10', /retry .* from 30/],
    ['priority=2&expire=86400', /expire .* to 10800/],
  ])
    assert.throws(() => load(options), error);
  for (const options of ['priority=-2', 'priority=2&retry=30&expire=10800'])
    assert.deepEqual(load(options).warnings, []);
});

test("slips in Gotify's and ntfy's URLs draw warnings", () => {
  const warningsOf = (webhook) => loadWebhook(webhook).warnings.join();
  const [Url, Headers] = ['http://r/message', { 'X-Gotify-Key': 'key' }];
  assert.match(warningsOf({ Url, Headers }), /"Format": "gotify"/);
  assert.match(warningsOf({ Url, Format: 'gotify' }), /has no token/);
  assert.equal(warningsOf({ Url, Headers, Format: 'gotify' }), '');
  assert.match(warningsOf({ Url: 'http://r/topic?priority=5', Format: 'ntfy' }), /Put them in Headers/);
  assert.equal(warningsOf({ Url: 'http://r/topic?auth=abc', Format: 'ntfy' }), '');
});

for (const [slip, webhook, warning] of [
  ['a title', { Url: 'https://r/?token=a&user=b&title=c', Format: 'pushover' }, /has a title/],
  ['a priority', { Url: 'https://r/?token=a&priority=10', Format: 'gotify' }, /has a priority/],
  ['no topic', { Url: 'https://ntfy.example', Format: 'ntfy' }, /has no topic/],
  ['no token', { Url: 'https://m.example/_matrix/client/v3/rooms/!a:b', Format: 'matrix' }, /access_token=/],
  ["a channel's link", 'https://discord.com/channels/1/2', /page for people/],
  ["a link to Slack's app", 'https://app.slack.com/client/T1/C1', /page for people/],
  ["a link to Teams' app", { Url: 'https://teams.microsoft.com/l/channel/19', Format: 'teams' }, /page for people/],
  [
    "Discord's host and Slack's format",
    { Url: 'https://discord.com/api/webhooks/1/a', Format: 'slack' },
    /Remove Format/,
  ],
  [
    "PagerDuty's bare host",
    { Url: 'https://events.pagerduty.com', Format: 'pagerduty', RoutingKey: 'k' },
    /v2\/enqueue/,
  ],
  ["a proxy's prefix", { Url: 'http://r/alertmanager', Format: 'alertmanager' }, /ends in \/api\/v2\/alerts/],
  ['that prefix and no Format', 'http://r/alertmanager/', /"Format": "alertmanager"/],
  ["Teams' old host and no Format", 'https://outlook.office.com/webhook/x', /"Format": "teams"/],
])
  test(`a URL with ${slip} draws a warning`, () => assert.match(loadWebhook(webhook).warnings.join(), warning));

test("a URL written in a variable's place is not repeated in the error", () => {
  assert.throws(
    () => loadWebhook('${https://r/s3cret}'),
    ({ message }) => message.includes("not a variable's name") && !message.includes('s3cret'),
  );
});

test('a password that cuts a URL short draws a warning, and an @ elsewhere does not', () => {
  const warns = (Webhook) =>
    /cuts it short/.test(String(load({ Webhook, Peers: [{ Name: 'a', Network: '::1' }] }).warnings));
  const slips = ['p@ss#word', '2024#summer', '2024/summer'].map((password) => `https://me:${password}@example.org/`);
  const sound = [
    'https://example.org/hook/me@example.org',
    'http://nas:8080/notify?to=me@example.org',
    'http://relay:8080/ops@example.org',
  ];
  assert.deepEqual([...slips, ...sound].filter(warns), slips);
});

test("a mail URL with an address after its server is refused, so that the password stays off that address's domain", () => {
  for (const end of ['/?from=me@home.test&to=ops@office.test', '/ops@office.test'])
    assert.throws(() => loadWebhook({ ...MAIL, Url: `smtp://me:s3cret@mail.test:587${end}` }), /From and To/);
  assert.equal(
    new URL(loadWebhook({ ...MAIL, Url: 'smtp://me@home.test:p@ss/w@mail.test/mon_1' }).config.webhooks[0].url).host,
    'mail.test',
  );
});
