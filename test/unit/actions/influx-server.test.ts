import assert from 'node:assert/strict';
import { test } from 'node:test';
import { InfluxServer } from '../../../src/actions/influx-server.js';
import { load } from '../../support/config.js';

function actionFor(keys) {
  const Actions = [{ Action: 'influx', Host: 'db', Endpoint: '/write', Linedata: 'm v=1', ...keys }];
  const { config, warnings } = load({ Peers: [{ Name: 'a', Network: '::1', Actions }] });
  return { ...config.monitors[0].policy.actions[0], warnings };
}

function serverFor(keys, answer) {
  const warnings = [];
  const send = async (request) => ({ headers: {}, body: '', ...answer(request) });
  return {
    warnings,
    write: new InfluxServer('/write', actionFor(keys), send, { warn: (text) => warnings.push(text) }).write,
  };
}

test('one bad line costs no other, and is named once with the reason', async () => {
  const stored = new Set();
  const { write, warnings } = serverFor({ Authorization: 'Token s3cret' }, ({ body }) => {
    const bad = body.split('\n').find((line) => line.startsWith('bad'));
    if (bad)
      return { status: 400, body: JSON.stringify({ message: `unable to parse '${bad}' for s3cret: invalid boolean` }) };
    for (const line of body.split('\n')) stored.add(line);
    return { status: 204 };
  });
  for (const time of [1, 2]) {
    await write(Array.from({ length: 5000 }, (_, index) => (index === 3333 ? `bad v=x ${time}` : `m v=${index}`)));
    await write(['m v=0']);
  }
  assert.equal(stored.size, 4999);
  assert.deepEqual(warnings, [
    "The influx action for http://db:8086 drops a line that the server rejects (HTTP 400: unable to parse '…' for …: invalid boolean). Check Linedata. The line is: bad v=x 1.",
  ]);
});

test("a Host with a scheme has port 8086, and the scheme's own if only that answers", async () => {
  const hosts = ['https://db', 'https://db:443', 'http://[::1]', 'db:80', 'https://eu.cloud2.influxdata.com'];
  assert.deepEqual(
    hosts.map((Host) => actionFor({ Host }).origin),
    ['https://db:8086', 'https://db', 'http://[::1]:8086', 'http://db', 'https://eu.cloud2.influxdata.com'],
  );
  const ports = [];
  const { write } = serverFor({ Host: 'https://db' }, ({ url }) => ({
    status: ports.push(new URL(url).port) && url.includes(':8086') ? 0 : 204,
  }));
  assert.deepEqual([await write(['a']), await write(['b']), ports], [true, true, ['8086', '', '']]);
});

test('a time that does not fit the precision draws a warning', () => {
  const isWarned = ([precision, time]) =>
    actionFor({ Endpoint: `/write?db=a${precision}`, Linedata: `m v=1 ${time}` }).warnings.length > 0;
  const wrong = [
    ['&precision=ms', '%timestamp'],
    ['&precision=ns', '%timestamp'],
    ['', '%timestamp000'],
    ['&precision=us', ''],
    ['&precision=', '%timestamp'],
  ];
  const right = [
    ['', '%timestamp'],
    ['&precision=ms', '%timestamp000'],
    ['', '%timestamp000000000'],
    ['&precision=ms', ''],
  ];
  assert.deepEqual([...wrong, ...right].filter(isWarned), wrong);
});

test("on the scheme's own port, InfluxDB's rejection drops a line, and another server's answer none", async () => {
  const isDealtWith = (headers) =>
    serverFor({ Host: 'http://db' }, ({ url }) =>
      url.includes(':8086') ? { status: 0 } : { status: 400, headers },
    ).write(['bad']);
  assert.deepEqual([await isDealtWith({ 'x-influxdb-version': '1.8' }), await isDealtWith({})], [true, false]);
});

test("a Host's login is used, and its path draws a warning unless Endpoint has it too", () => {
  assert.equal(actionFor({ Host: 'http://me:pw@db:8086' }).authorization, `Basic ${btoa('me:pw')}`);
  assert.match(actionFor({ Host: 'http://db/influx' }).warnings.join(), /Move it to the start of Endpoint/);
  assert.deepEqual(actionFor({ Host: 'http://db/write' }).warnings, []);
});

test('another server in the place of InfluxDB costs no line, and is named', async () => {
  const outcome = async (on8086, on80) => {
    const { write, warnings } = serverFor({ Host: 'http://db' }, ({ url }) => (url.includes(':8086') ? on8086 : on80));
    return [await write(['a']), ...warnings].join();
  };
  const page = { status: 200, headers: { 'content-type': 'text/html' } };
  for (const on8086 of [
    { status: 500 },
    { status: 400 },
    { status: 404, headers: { 'x-influxdb-version': '1' } },
    page,
  ])
    assert.equal(await outcome(on8086, { status: 204 }), 'true');
  assert.match(await outcome(page, { status: 0 }), /^false,.*a web page answers/);
  assert.match(
    await outcome({ status: 0, body: 'refused' }, { status: 400 }),
    /^false,.*refused; and at http:..db, HTTP 400/,
  );
});

test("the scheme's own port gets the login only if it may be InfluxDB's", async () => {
  const getsLogin = async (status) => {
    const logins = [];
    const { write } = serverFor({ Host: 'http://me:pw@db' }, ({ url, headers }) => {
      if (url.includes(':8086')) return { status: 0 };
      return headers?.authorization ? { status: logins.push(url) && 204 } : { status };
    });
    return [await write(['a']), logins.length];
  };
  for (const status of [204, 401]) assert.deepEqual(await getsLogin(status), [true, 1]);
  for (const status of [200, 302, 400, 403, 404, 502]) assert.deepEqual(await getsLogin(status), [false, 0]);
});

test('while InfluxDB restarts, nothing goes to the other port', async () => {
  const ports = [];
  const { write } = serverFor({ Host: 'http://db' }, ({ url }) => ({
    status: ports.push(new URL(url).port) === 2 ? 0 : 204,
  }));
  assert.deepEqual([await write(['a']), await write(['b']), await write(['b'])], [true, false, true]);
  assert.deepEqual(ports, Array(3).fill('8086'));
});

for (const [place, keysFor] of Object.entries({
  Authorization: (password) => ({ Endpoint: '/write?db=x', Authorization: password }),
  Endpoint: (password) => ({ Endpoint: `/write?u=a&p=${password}&db=x` }),
}))
  test(`lines that waited go with the password that a reload has corrected in ${place}`, async () => {
    const send = async ({ url, headers }) => {
      const isRight = url.includes('db=x') && (headers.authorization ?? new URL(url).searchParams.get('p')) === 'right';
      return { status: isRight ? 204 : 401, headers: {}, body: '' };
    };
    const wrong = actionFor(keysFor('wrong'));
    const server = new InfluxServer(wrong.endpoint, wrong, send, { warn() {} });
    server.follow([actionFor({ ...keysFor('right'), Host: 'elsewhere' })]);
    assert.equal(await server.write(['m v=1']), false);
    server.follow([actionFor(keysFor('right'))]);
    assert.equal(await server.write(['m v=1']), true);
  });

test("one mistyped action on thirty targets costs none of another action's points", async () => {
  const stored = new Set();
  const { write } = serverFor({ Host: 'db' }, ({ body }) => {
    if (body.includes('oops')) return { status: 400, body: 'unable to parse' };
    for (const line of body.split('\n')) stored.add(line);
    return { status: 204 };
  });
  const hosts = Array.from({ length: 30 }, (_, index) => `host=h${index}`);
  await write(hosts.flatMap((host) => [`state,${host} up=oops 1`, `latency,${host} ms=3 1`]));
  assert.equal(stored.size, 30);
});

test('a 400 that is about no line costs none', async () => {
  for (const body of [
    'Client sent an HTTP request to an HTTPS server.',
    '<html>400',
    '{"message":"Please provide either orgID or org"}',
    '{"error":"database is required"}',
  ])
    assert.equal(await serverFor({}, () => ({ status: 400, body })).write(['m v=1']), false);
});

test('a batch that is too large goes in parts', async () => {
  const stored = [];
  const { write } = serverFor({}, ({ body }) => {
    const lines = body.split('\n');
    return { status: lines.length > 2 ? 413 : stored.push(...lines) && 204 };
  });
  assert.deepEqual([await write([...'abcde']), stored], [true, [...'abcde']]);
});

test("a Host's password needs no encoding", () => {
  const { origin, authorization } = actionFor({ Host: 'http://admin:P@ss/w0rd#1@db' });
  assert.deepEqual([origin, authorization], ['http://db:8086', `Basic ${btoa('admin:P@ss/w0rd#1')}`]);
});

test('a failure in the search for a bad line keeps the lines', async () => {
  const { write } = serverFor({}, ({ body }) => ({ status: body.includes('bad') ? 400 : 429 }));
  assert.equal(await write(['m v=1', 'bad w=x']), false);
});

test("a mistyped action costs no other's lines where the measurement is each monitor's name", async () => {
  const stored = new Set();
  const { write } = serverFor({}, ({ body }) => {
    if (body.includes('oops')) return { status: 400 };
    for (const line of body.split('\n')) stored.add(line);
    return { status: 204 };
  });
  await write([...'abcdefghijklmnopqrstuvwxyz'].flatMap((name) => [`${name} v=1`, `${name} oops=x`]));
  assert.equal(stored.size, 26);
});

test('each of two mistyped actions in a fleet is named', async () => {
  const { write, warnings } = serverFor({}, ({ body }) => {
    const [bad] = /^(bad|worse)/m.exec(body) ?? [];
    return bad ? { status: 400, body: `unable to parse ${bad}` } : { status: 204 };
  });
  await write(
    Array.from({ length: 40 }, (_, host) => [`ok,h=t${host} v=1`, `bad,h=t${host} w=x`, `worse,h=t${host} x`]).flat(),
  );
  assert.deepEqual(
    warnings.map((warning) => /The line is: (\w+)/.exec(warning)[1]),
    ['bad', 'worse'],
  );
});

test('two mistyped actions with one fault are each named once, however many monitors they have', async () => {
  const { write, warnings } = serverFor({}, () => ({ status: 400, body: '{"error":"invalid boolean"}' }));
  const hosts = ['Shop', String.raw`Office\ A`, String.raw`Lab\,x`];
  await write(hosts.flatMap((host) => [`m,host=${host} state=up 1`, `m,host=${host} link=up 1`]));
  assert.deepEqual(
    warnings.map((text) => /(\w+)=up/.exec(text)[1]),
    ['state', 'link'],
  );
});

test('a server that refuses an empty write is back, and no line is blamed', async () => {
  const { write, warnings } = serverFor({}, () => ({ status: 400, body: 'incoming write was empty' }));
  assert.deepEqual([await write([]), warnings], [true, []]);
});

test('a refused precision costs no line, and each trouble is logged once though two take turns', async () => {
  let turn = 0;
  const answers = [
    { status: 400, body: 'invalid precision; valid precision units are ns, us, ms, and s' },
    { status: 500 },
  ];
  const { write, warnings } = serverFor({}, () => answers[turn++ % 2]);
  for (let round = 0; round < 4; round++) assert.equal(await write(['m v=1']), false);
  assert.equal(warnings.length, 2);
  assert.match(actionFor({ Endpoint: '/api/v2/write?bucket=a&precision=u' }).endpoint, /precision=us$/);
});
