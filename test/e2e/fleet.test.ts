import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { starterConfig } from '../../src/cli/install/unit.js';
import { CLUSTER, startCluster } from '../support/cluster.js';
import { expectStates } from '../support/expect.js';
import { onBothEngines, QUICK, scenario, until } from '../support/lab.js';

const [Token, ReadToken] = ['a-token-for-the-status-page', 'a-token-that-only-reads'];
const commandIn =
  (lab) =>
  (...args) =>
    lab.run([...args, '--state-dir', 'state']);
const namesFrom = async (command) =>
  JSON.parse((await command('status', '--json')).stdout)
    .monitors.map(({ name }) => name)
    .sort();

function call(path, token, method = 'GET', body = undefined) {
  const headers = token ? { authorization: `Bearer ${token}` } : {};
  return fetch(`http://127.0.0.1:8080/api/v1/${path}`, { method, headers, body: body && JSON.stringify(body) });
}

onBothEngines('devices are discovered over IPv4 and IPv6, and outlast a crash', {}, async (lab, engine) => {
  const receiver = await lab.receiver();
  const key = 'ab'.repeat(16);
  const Discover = [
    { Network: ['127.1.0.0/24', '::1'], Name: 'at %ip' },
    { Network: '127.2.0.0/24', Token: key },
  ];
  const config = { ...QUICK, Webhook: receiver.url, Discover };
  const daemon = await lab.daemon(config, ['--engine', engine]);
  lab.ping('127.2.0.1');
  lab.ping('127.3.0.1');
  lab.ping('127.1.0.8', { args: ['-p', '0123456789abcdef'.repeat(2)] });
  const pings = [lab.ping('127.1.0.7'), lab.ping('::1'), lab.ping('127.2.0.2', { args: ['-p', key] })];
  const names = ['127.2.0.2', 'at 127.1.0.7', 'at ::1'];
  for (const name of names) await expectStates(receiver, name, ['Up']);
  assert.deepEqual(await namesFrom(commandIn(lab)), names);
  await daemon.stop('SIGKILL');
  await Promise.all(pings.map((ping) => ping.stop()));
  await lab.daemon(config, ['--engine', engine]);
  for (const name of names)
    await until(name, () => receiver.events.some((it) => it.name === name && it.reason === 'down'));
});

scenario('add shows a command that works and its first ping, and export moves the peers to a file', {}, async (lab) => {
  const [receiver, command] = [await lab.receiver(), commandIn(lab)];
  const config = { ...QUICK, Webhook: receiver.url, Status: { Listen: ':8080', Token }, Defaults: { Tags: 'all' } };
  const daemon = await lab.daemon({ ...config, PeerTimeout: '4s' });
  const adding = lab.lastseen([
    'add',
    '=Shop, "1"',
    '127.0.0.1',
    '--tag',
    'a;b',
    '--wait',
    '1m',
    '--state-dir',
    'state',
  ]);
  await adding.printed('Waiting for its first ping');
  lab.spawn([...adding.stdout.match(/^ {2}(ping .*)/m)[1].split(' '), '-w', '100']);
  assert.equal(await adding.exited, 0);
  await adding.printed('first ping has arrived, from 127.0.0.1');

  const { token, commands } = JSON.parse((await command('add', 'Van', '--token', '--json')).stdout);
  assert.equal((await fetch(`http://127.0.0.1:8080${commands.openwrt.match(/\/beat\/\w+/)}`)).status, 200);
  await daemon.stop();
  assert.ok(!readFileSync(lab.path('state/lastseen.db'), 'latin1').includes(token) && !daemon.stdout.includes(token));
  const again = await lab.daemon({ ...config, PeerTimeout: '4s' });
  assert.equal((await fetch(`http://127.0.0.1:8080/beat/${token}`)).status, 200);

  const exported = JSON.parse((await command('export')).stdout);
  lab.write('peers.csv', (await command('export', '--csv')).stdout);
  assert.deepEqual(
    JSON.parse((await lab.run(['import', 'peers.csv'])).stdout).Peers.map(({ Name, Token, Tags }) => [
      Name,
      Token,
      Tags,
    ]),
    exported.Peers.map(({ Name, Token, Tags }) => [Name, Token, Tags]),
  );
  assert.equal((await command('remove', 'Van')).code, 0);
  assert.equal((await fetch(`http://127.0.0.1:8080/beat/${token}`)).status, 404);
  await lab.reload(again, { ...config, Include: 'peers.csv' });
  assert.deepEqual(await namesFrom(command), ['=Shop, "1"', 'Van']);
  assert.match((await command('remove', 'Van')).stderr, /is in a configuration file/);
});

scenario(
  'an export into an included file keeps all that it had, and a start outlasts its being emptied',
  {},
  async (lab) => {
    const command = (...args) => lab.run([...args, '--state-dir', 'state']);
    const config = { ...QUICK, Include: ['a.csv', 'b.json'] };
    const sheet = 'Sites\r\nName;Network;Destination;# Notes\r\nBüro;127.1.0.1;;spare\r\nweb;;127.0.0.1;\r\n';
    lab.write('a.csv', Buffer.from(`\ufeff${sheet}`, 'utf16le'));
    lab.write('b.json', '[{"Name": "db", "Destination": "127.0.0.2"}]');
    const daemon = await lab.daemon(config);
    for (const [file, name, address] of [
      ['a.csv', 'a;b', '127.1.0.2'],
      ['b.json', 'c', '127.1.0.3'],
    ]) {
      await command('add', name, address);
      assert.match((await command('export', '--into', file)).stdout, /Added 1 peer/);
      await lab.reload(daemon, config);
    }
    const all = ['Büro', 'a;b', 'c', 'db', 'web'];
    assert.deepEqual((await namesFrom(command)).sort(), all);
    assert.match(readFileSync(lab.path('a.csv'), 'utf8'), /spare/);
    assert.deepEqual(JSON.parse((await command('export')).stdout), { Peers: [] });

    await daemon.stop();
    lab.write('a.csv', '');
    await (await lab.daemon(config)).printed('as they last worked');
    assert.deepEqual((await namesFrom(command)).sort(), all);
    assert.match((await command('export')).stderr, /a.csv has been emptied/);
    await command('export', '--into', 'a.csv');
    assert.match(readFileSync(lab.path('a.csv'), 'utf8'), /Büro.*spare[^]*a;b/);
  },
);

scenario('only the token adds and removes, and loopback reads only when it is direct', {}, async (lab) => {
  const Peers = [
    { Name: 'Rack A:B:C, firmware 1.2.3.4', Network: '127.1.0.1' },
    { Name: 'nas 127.2.0.2', Network: '127.2.0.0/24' },
    { Name: '127.3.0.1', Token: 'ab'.repeat(16) },
  ];
  const Status = { Listen: '127.0.0.1:8080', Token, ReadToken };
  const daemon = await lab.daemon({ ...QUICK, Status, Peers });
  const order = { name: 'new', network: '127.1.0.3' };
  const statusOf = async (...args) => (await call(...args)).status;
  assert.deepEqual(
    [await statusOf('monitors', '', 'POST', order), await statusOf('monitors', ReadToken, 'POST', order)],
    [401, 403],
  );
  const { id } = await (await call('monitors', Token, 'POST', order)).json();
  for (const [path, token, status] of [
    [id, ReadToken, 403],
    [1, Token, 400],
    [id, Token, 200],
    [id, Token, 404],
  ])
    assert.equal(await statusOf(`monitors/${path}`, token, 'DELETE'), status);

  const overHttp10 = async (header) => {
    const socket = connect(8080, '127.0.0.1');
    socket.write(`GET /api/v1/status HTTP/1.0\r\nHost: 127.0.0.1:8080\r\n${header}\r\n`);
    return (await text(socket)).split(' ')[1];
  };
  assert.deepEqual([await overHttp10(''), await overHttp10(`Authorization: Bearer ${ReadToken}\r\n`)], ['403', '200']);
  assert.equal(await statusOf('status'), 200);
  assert.match(
    (await lab.run(['doctor', '-f', 'state.json'])).stdout,
    /WARN +status page +Without a token, every user/,
  );
  await lab.reload(daemon, { ...QUICK, Status: { ...Status, RequireToken: true }, Peers });
  assert.deepEqual([await statusOf('status'), await statusOf('status', ReadToken)], [401, 200]);

  await lab.reload(daemon, { ...QUICK, Status: { ...Status, RequireToken: true, Public: true }, Peers });
  const { monitors } = await (await call('status')).json();
  assert.deepEqual(
    monitors.map(({ name }) => name),
    [Peers[0].Name, 'nas #2', '#3'],
  );
});

scenario(
  'a start with slips mutes nothing and says so, and a reload takes only the corrected file',
  {},
  async (lab) => {
    const [receiver, command] = [await lab.receiver(), commandIn(lab)];
    const Peers = ['Printer', 'Core'].map((Name, at) => ({ Name, Network: `127.1.0.${at + 1}`, InitialState: 'up' }));
    const allDay = { Start: '00:00', End: '00:00' };
    await lab.daemon({ ...QUICK, Webhok: receiver.url, Peers, Maintenance: [{ Monitor: 'Printer', ...allDay }] });
    await expectStates(receiver, 'Core', ['Down']);
    await expectStates(receiver, "lastseen's configuration file", ['Has Mistakes']);
    assert.ok(!JSON.stringify(receiver.events).includes(receiver.url));
    assert.equal((await command('reload')).code, 2);

    lab.write('state.json', {
      ...QUICK,
      Webhook: receiver.url,
      Peers,
      Maintenance: [{ Monitors: 'Printer', ...allDay }],
    });
    const { stdout } = await lab.run(['check', '-f', 'state.json']);
    assert.match(stdout, /webhook 1 \(json\) +- +every monitor; added peers; lastseen's own problems/);
    assert.match(stdout, /Maintenance +daily 00:00-00:00 local time +Printer\n/);
    assert.equal((await command('reload')).code, 0);
    await expectStates(receiver, "lastseen's configuration file", ['Has Mistakes', 'Corrected']);
  },
);

scenario(
  'the starter configuration has the page behind a token, and reports a peer that never pings',
  {},
  async (lab) => {
    const starter = starterConfig().replace('"30s"', '"3s"');
    const daemon = await lab.daemon(lab.write('starter.json', starter));
    const [token] = starter.match(/[\da-f]{32}/);
    assert.deepEqual([(await call('status')).status, (await call('status', token)).status], [401, 200]);
    assert.ok(!starterConfig().includes(token));
    await daemon.printed('Peer This machine is Down');
  },
);

scenario(
  'a cluster shares what is discovered, added and removed, and keeps one file for each node',
  CLUSTER,
  async (lab) => {
    const more = { Peers: [], Discover: [{ Network: '10.9.0.1' }] };
    const { nodes, ping, distinct, postgres } = await startCluster(lab, more, { size: 2 });
    await nodes[0].command('add', 'Remote', '10.9.0.3');
    const stops = [ping(1, [nodes[0]]), ping(3, [nodes[1]])];
    for (const name of ['10.9.0.1', 'Remote']) await until(`the Up of ${name}`, () => distinct(name).length > 0);
    await Promise.all(stops.map((stop) => stop()));
    await until('both Downs', () => distinct('10.9.0.1').length + distinct('Remote').length === 4);
    await nodes[1].command('remove', '10.9.0.1');
    await until('the removal', async () => (await nodes[0].command('status')).total === 1);
    await until('its notice', () => distinct('10.9.0.1').length === 3);
    assert.deepEqual(
      [distinct('10.9.0.1'), distinct('Remote')],
      [
        ['Up', 'Down', 'Unknown'],
        ['Up', 'Down'],
      ],
    );
    assert.equal(postgres.query('SELECT count(*), count(DISTINCT rank) FROM lastseen_files'), '2|1');
  },
);

scenario('two exports without a reload between them put each peer into one file', {}, async (lab) => {
  const command = (...args) => lab.run([...args, '--state-dir', 'state']);
  const config = { ...QUICK, Include: '*.csv' };
  const daemon = await lab.daemon(config);
  for (const [name, address] of [
    ['berlin', '127.1.0.1'],
    ['paris', '127.1.0.2'],
  ]) {
    await command('add', name, address);
    assert.match((await command('export', '--into', `${name}.csv`)).stdout, /Added 1 peer/);
  }
  // This one is for another node.
  assert.match((await command('export', '--into', 'west.json')).stdout, /Added 2 peers/);
  lab.write('broken.csv', '');
  assert.match((await command('export', '--into', 'rome.csv')).stderr, /left out berlin.*paris/);
  lab.write('broken.csv', '{}');
  await lab.reload(daemon, config);
  assert.deepEqual((await namesFrom(command)).sort(), ['berlin', 'paris']);
});

scenario('a glob passes over a file where it looks for a directory', { isolated: false }, async (lab) => {
  lab.sh('mkdir -p sites/berlin/lastseen && echo notes > sites/README');
  lab.write('sites/berlin/lastseen/a.csv', 'Name,IP\nRouter,127.1.0.1\n');
  lab.write('c.json', JSON.stringify({ Include: 'sites/*/lastseen/*.csv' }));
  assert.match((await lab.run(['check', '--config', 'c.json'])).stdout, /valid: 1 peer/);
});

scenario("a file takes over an exported peer inside another one's network", {}, async (lab) => {
  const command = (...args) => lab.run([...args, '--state-dir', 'state']);
  const config = { ...QUICK, Include: '*.csv' };
  const daemon = await lab.daemon(config);
  await command('add', 'Printer', '127.1.0.1');
  await command('add', 'Office', '127.1.0.0/29');
  await command('export', '--into', 'a.csv');
  assert.match((await command('export', '--into', 'b.csv')).stdout, /Added 0 peers/);
  await lab.reload(daemon, config);
  assert.deepEqual(JSON.parse((await command('export')).stdout), { Peers: [] });
  assert.doesNotMatch((await command('status')).stdout, /not watched/);
});
