import assert from 'node:assert/strict';
import { copyFileSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { Webhook as Verifier } from 'standardwebhooks';
import { openDatabase } from '../../src/store/database.js';
import { CANARY, expectStates, outlast } from '../support/expect.js';
import { onBothEngines, QUICK, ROOT, scenario, until } from '../support/lab.js';
import { icmp, inject, ipv4 } from '../support/packets.js';

const LIVE = { Name: 'Live', Network: '127.1.0.1' };

async function setUp(lab, more = {}) {
  const receiver = await lab.receiver();
  return { receiver, config: { ...QUICK, Webhook: receiver.url, Peers: [LIVE, CANARY], ...more } };
}

onBothEngines(
  'after SIGKILL with the receiver at 503, Up and Down arrive once and in order',
  {},
  async (lab, engine) => {
    const { receiver, config } = await setUp(lab);
    receiver.answer = () => 503;
    const daemon = await lab.daemon(config, ['--engine', engine]);
    const ping = lab.ping(LIVE.Network);
    await until('a refused request', () => receiver.requests.length > 0);
    await ping.stop();
    await until(
      'the Down to be stored',
      () => lab.read('state/lastseen.db-wal').includes('"newState":"Down"') && daemon.stdout.includes('is Down'),
    );
    const tries = receiver.requests.length;
    await until('another try', () => receiver.requests.length > tries);
    await daemon.stop('SIGKILL');
    receiver.answer = () => 200;
    await lab.daemon(config, ['--engine', engine]);
    await outlast(lab, receiver);
    assert.deepEqual(receiver.states('Live'), ['Up', 'Down']);
    assert.equal(receiver.events[0].id, JSON.parse(receiver.requests[0].body).id);
  },
);

onBothEngines('SIGSTOP for several timeouts raises nothing for a live peer', {}, async (lab, engine) => {
  const { receiver, config } = await setUp(lab);
  const daemon = await lab.daemon(config, ['--engine', engine]);
  const ping = lab.ping(LIVE.Network);
  await expectStates(receiver, 'Live', ['Up']);
  daemon.child.kill('SIGSTOP');
  // As in a paused virtual machine, nothing is queued meanwhile. Another source marks the time: 70 pings, 50 ms apart.
  await ping.stop();
  await lab.ping('127.7.7.7', { args: ['-c', '70'] }).exited;
  daemon.child.kill('SIGCONT');
  await daemon.printed('was frozen');
  lab.ping(LIVE.Network);
  await outlast(lab, receiver);
  assert.deepEqual(receiver.states('Live'), ['Up']);
});

onBothEngines('a restart repeats nothing, and reports a peer that died meanwhile', {}, async (lab, engine) => {
  const { receiver, config } = await setUp(lab);
  const daemon = await lab.daemon(config, ['--engine', engine]);
  const [, doomed] = [lab.ping(LIVE.Network), lab.ping(CANARY.Network)];
  await until('both to be Up', () => receiver.events.length === 2);
  await daemon.stop();
  await doomed.stop();
  await lab.daemon(config, ['--engine', engine]);
  await expectStates(receiver, 'Canary', ['Up', 'Down']);
  assert.deepEqual(receiver.states('Live'), ['Up']);
});

scenario('a full disk loses no alert, and the store catches up', {}, async (lab) => {
  const { receiver, config } = await setUp(lab);
  const mounts = lab.spawn([
    'unshare',
    '--mount',
    'sh',
    '-c',
    'mkdir state && mount -t tmpfs -o size=512k none state && echo mounted && exec sleep 200',
  ]);
  await mounts.printed('mounted');
  const prefix = ['nsenter', `--mount=/proc/${mounts.child.pid}/ns/mnt`];
  const filler = `/proc/${mounts.child.pid}/root${lab.path('state/filler')}`;
  const fill = () => assert.throws(() => writeFileSync(filler, Buffer.alloc(1 << 20)), /ENOSPC/);

  for (const isFullAtStart of [true, false]) {
    if (isFullAtStart) fill();
    const daemon = await lab.daemon(config, [], { prefix });
    if (!isFullAtStart) fill();
    await outlast(lab, receiver);
    await daemon.printed('cannot be written');
    rmSync(filler);
    await daemon.printed('has caught up');
    await daemon.stop('SIGKILL');
  }
  await lab.daemon(config, [], { prefix });
  await outlast(lab, receiver);
  assert.equal(new Set(receiver.events.map(({ id }) => id)).size, 6);
  assert.equal(receiver.events[4].incident, receiver.events[3].id);
});

scenario('a second daemon and a newer format are refused, and a corrupt file is set aside', {}, async (lab) => {
  const { receiver, config } = await setUp(lab);
  const args = ['-f', lab.write('c.json', config), '--state-dir', 'state'];
  const daemon = await lab.daemon(config);
  const second = await lab.run(args);
  assert.deepEqual([second.code, /Another lastseen is running/.test(second.stderr)], [1, true]);
  await daemon.stop();

  const file = lab.path('state/lastseen.db');
  const good = readFileSync(file);
  const newer = Buffer.from(good);
  newer.writeUInt32BE(999, 60);
  writeFileSync(file, newer);
  assert.match((await lab.run(args)).stderr, /format 999, from a newer lastseen/);
  assert.deepEqual(readFileSync(file), newer);

  for (const corrupt of [
    Buffer.from('not a database '.repeat(99)),
    Buffer.from(good).fill(0xab, 4096),
    good.subarray(0, 6000),
  ]) {
    writeFileSync(file, corrupt);
    const recovered = await lab.daemon(config);
    assert.deepEqual(readFileSync(/It is now (\S+),/.exec(recovered.stdout)[1]), corrupt);
    await outlast(lab, receiver);
    await recovered.stop();
  }
  assert.equal(readdirSync(lab.path('state')).filter((name) => name.includes('corrupt')).length, 3);
});

scenario('a format 1 store opens whole', {}, async (lab) => {
  mkdirSync(lab.path('state'));
  copyFileSync(`${ROOT}/test/fixtures/format-1/lastseen.db`, lab.path('state/lastseen.db'));
  const receiver = await lab.receiver({ port: 9090 });
  lab.ping('127.1.0.1');
  const daemon = await lab.daemon(`${ROOT}/test/fixtures/format-1/config.json`);
  await outlast(lab, receiver, { name: 'Gone', source: '127.1.0.2', before: ['Up', 'Down'] });
  assert.deepEqual(receiver.states('Steady'), ['Up']);
  const [, down, up] = receiver.events.filter(({ name }) => name === 'Gone');
  assert.deepEqual([down.timestamp.slice(0, 7), up.incident], ['2026-12', down.id]);
  assert.match((await lab.run(['silence', '--list', '--state-dir', 'state'])).stdout, /Muted.*kept for ten years/);
  await daemon.stop();
  assert.equal(openDatabase(lab.path('state/lastseen.db')).rows('SELECT * FROM transitions').length, 5);
});

scenario('500 peers that fail together fit in a few Slack messages', {}, async (lab) => {
  const receiver = await lab.receiver();
  let acceptedAt = 0;
  receiver.answer = ({ at }) => (at - acceptedAt < 1000 ? [429, { 'retry-after': '1' }] : (acceptedAt = at) && 200);
  const Peers = Array.from({ length: 500 }, (_, index) => ({
    Name: `branch-office-router-${index}`,
    Network: `127.1.${index >> 8}.${index & 255}`,
  }));
  await lab.daemon({ ...QUICK, PeerTimeout: '2s', Webhook: { Url: receiver.url, Format: 'slack' }, Peers });
  const timer = setInterval(() => inject(Peers.map(({ Network }) => ipv4(Network, '127.0.0.1', icmp(8)))), 250);
  lab.cleanups.push(() => clearInterval(timer));
  const named = (state) =>
    receiver.events.flatMap(({ text }) =>
      [...text.matchAll(new RegExp(`^(\\S+) (?:is|.* is now) ${state}`, 'gm'))].map(([, name]) => name),
    );
  await until('all to be Up', () => named('Up').length === 500);
  clearInterval(timer);
  const before = receiver.requests.length;
  await until('all to be Down', () => named('Down').length >= 500, 30_000);
  assert.deepEqual(named('Down').sort(), Peers.map(({ Name }) => Name).sort());
  assert.ok(receiver.requests.length - before <= 20);
});

scenario(
  'a real Alertmanager shows the alert firing and then resolved',
  { needs: ['prometheus-alertmanager'] },
  async (lab) => {
    const receiver = await lab.receiver();
    const route = { receiver: 'r', group_wait: '0s', group_interval: '1s' };
    lab.write('am.yml', { route, receivers: [{ name: 'r', webhook_configs: [{ url: receiver.url }] }] });
    lab.spawn([
      'prometheus-alertmanager',
      '--config.file=am.yml',
      '--storage.path=am',
      '--web.listen-address=127.0.0.1:9093',
      '--cluster.listen-address=',
    ]);
    await lab.daemon({
      ...QUICK,
      Webhook: { Url: 'http://127.0.0.1:9093', Format: 'alertmanager' },
      Peers: [{ ...LIVE, InitialState: 'up' }],
    });
    await until('a firing alert', () => receiver.events.length === 1);
    const active = async () =>
      (await (await fetch('http://127.0.0.1:9093/api/v2/alerts')).json()).map(({ labels }) => labels.monitor);
    assert.deepEqual(await active(), ['Live']);
    lab.ping(LIVE.Network);
    await until('its resolution', () => receiver.events.length === 2);
    assert.deepEqual([receiver.events.map(({ status }) => status), await active()], [['firing', 'resolved'], []]);
  },
);

scenario('the standardwebhooks package verifies each attempt', {}, async (lab) => {
  const receiver = await lab.receiver();
  receiver.answer = () => (receiver.requests.length === 1 ? 503 : 200);
  const Secret = `whsec_${btoa('a secret of the right length')}`;
  await lab.daemon({ ...QUICK, Webhook: { Url: receiver.url, Secret }, Peers: [{ ...CANARY, Tags: 'é' }] });
  await outlast(lab, receiver);
  for (const { body, headers } of receiver.requests) {
    assert.equal(new Verifier(Secret).verify(body, headers).id, headers['webhook-id']);
    assert.throws(() => new Verifier(Secret).verify(`${body} `, headers));
  }
});

scenario('SIGHUP keeps states and the outbox, and a bad file changes nothing', {}, async (lab) => {
  const { receiver, config } = await setUp(lab);
  const daemon = await lab.daemon({ ...config, Webhook: 'http://127.0.0.1:1/s3cret', Peers: [LIVE] });
  lab.ping(LIVE.Network);
  await daemon.printed('connection refused');
  await lab.reload(daemon, { ...config, Peers: [CANARY, LIVE] });
  await lab.reload(daemon, '{ "Peers": [');
  assert.match(daemon.stdout, /old configuration stays in force.*state.json:1:/);
  await outlast(lab, receiver);
  assert.deepEqual(receiver.states('Live'), ['Up']);
  assert.doesNotMatch(daemon.stdout + lab.read('state/lastseen.db-wal'), /s3cret/);
});

scenario(
  "the dead man's switch is called while cycles run, and a real clock step changes nothing",
  { needs: ['faketime'] },
  async (lab) => {
    const watcher = await lab.receiver();
    const { receiver, config } = await setUp(lab, { DeadMansSwitch: { Url: watcher.url, Interval: '200ms' } });
    const LD_PRELOAD = lab.sh('faketime now printenv LD_PRELOAD').trim();
    await lab.daemon(config, [], {
      env: {
        LD_PRELOAD,
        FAKETIME_TIMESTAMP_FILE: lab.write('offset', '+0'),
        FAKETIME_NO_CACHE: '1',
        DONT_FAKE_MONOTONIC: '1',
      },
    });
    lab.ping(LIVE.Network);
    await expectStates(receiver, 'Live', ['Up']);
    for (const days of [30, -30]) {
      lab.write('offset', `${days > 0 ? '+' : ''}${days}d`);
      await outlast(lab, receiver);
      assert.equal(Math.round((Date.parse(receiver.events.at(-1).timestamp) - Date.now()) / 86_400_000), days);
    }
    assert.deepEqual(receiver.states('Live'), ['Up']);
    assert.ok(watcher.requests.length >= 3);
  },
);
